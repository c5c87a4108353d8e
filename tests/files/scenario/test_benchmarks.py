import csv

import pytest

import dispatcher
from tests.on_a_line import checked, stops

SCHNEIDER = """StringID Type x y demand ReadyTime DueDate ServiceTime
D0 d 0.0 0.0 0.0 0.0 500.0 0.0
S1 f 30.0 0.0 0.0 0.0 500.0 0.0
C1 c 40.0 0.0 10.0 50.0 90.0 5.0

Q Vehicle fuel tank capacity /50.0/
C Vehicle load capacity /200.0/
r fuel consumption rate /1.0/
g inverse refueling rate /2.0/
v average Velocity /1.0/
"""
SOLOMON = """Two

VEHICLE
NUMBER     CAPACITY
  5         10

CUSTOMER
CUST NO.  XCOORD.   YCOORD.    DEMAND   READY TIME  DUE DATE   SERVICE   TIME

    0      0    0     0     0    100     0
    1      3    4     6    10     20     2
    2     -3    4     6    10     20     2
"""
VRPLIB = """NAME : three
TYPE : CVRP
DIMENSION : 3
CAPACITY : 10
EDGE_WEIGHT_TYPE : EUC_2D
NODE_COORD_SECTION
1 3 4
2 0 0
3 -3 4
DEMAND_SECTION
1 5
2 0
3 5
DEPOT_SECTION
2
-1
EOF
"""
ONE_WAY = VRPLIB.replace(
    "EUC_2D\nNODE_COORD_SECTION\n1 3 4\n2 0 0\n3 -3 4",
    "EXPLICIT\nEDGE_WEIGHT_FORMAT : FULL_MATRIX\nEDGE_WEIGHT_SECTION\n0 9 1\n2 0 9\n9 4 0",
)


@pytest.fixture
def load(tmp_path):
    def load(text, name="case.vrp", encoding="utf-8"):
        (tmp_path / name).write_text(text, encoding=encoding)
        return dispatcher.load(tmp_path / name)

    return load


@pytest.mark.parametrize(
    ("text", "vehicles", "km", "served"),
    [
        (SCHNEIDER, 1, 80, {"C1"}),
        (SOLOMON, 2, 20, {"1", "2"}),
        (VRPLIB, 1, 16, {"1", "3"}),
        (ONE_WAY, 1, 7, {"1", "3"}),
    ],
)
def test_each_kind_is_solved_with_every_request_and_the_fewest_vehicles(load, text, vehicles, km, served):
    plan = checked(load(text))
    assert (plan.totals.vehicles_used, plan.totals.km) == (vehicles, pytest.approx(km))
    assert {stop.id for stop in stops(plan, "pickup")} == served


def test_schneiders_other_spelling_and_windows_line_ends_read_the_same(load):
    other = SCHNEIDER.replace("DueDate S", "DueDateS").replace("\n", "\r\n  ")
    for symbol in "QCrgv":
        other = other.replace(f"  {symbol} ", "")
    scenario = load(other, "other.txt", "utf-8-sig")
    assert scenario == load(SCHNEIDER)
    assert (scenario.chargers[0].power_kw, scenario.requests[0].latest - scenario.start) == (30, 90 * 60)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (SCHNEIDER.replace("40.0", "forty"), "line 4: 'forty 0.0"),
        (SCHNEIDER.replace(" 5.0\n", "\n"), "line 4: .* is neither a row of 8 columns"),
        (SCHNEIDER.split("g inverse")[0], "the refueling rate is missing"),
        (SOLOMON.replace("  3 ", "3.5 "), "line 11: .* is not a row of 7 whole numbers"),
        (VRPLIB.replace("EUC_2D", "GEO"), "EDGE_WEIGHT_TYPE GEO is not supported"),
        (VRPLIB.replace("CAPACITY : 10\n", ""), "it has no CAPACITY"),
        (VRPLIB.replace("TYPE : CVRP", "DISTANCE : 12"), "DISTANCE is not supported"),
        (VRPLIB.replace("3 5\n", ""), "as many rows in each section"),
    ],
)
def test_a_broken_file_is_refused_with_the_cause(load, text, words):
    with pytest.raises(dispatcher.InputError, match=f"case.vrp: .*{words}"):
        load(text)


def test_every_public_file_loads(shared):
    paths = [
        path for folder in ("evrptw", "solomon", "belgium") for path in (shared / "data" / folder).iterdir()
    ]
    sizes = {len(dispatcher.load(path).requests) for path in paths if path.suffix in (".txt", ".vrp")}
    assert sizes == {5, 10, 49, 50, 100, 1000}


def test_the_small_e_vrptw_cases_reach_their_published_values(shared):
    folder = shared / "data" / "evrptw"
    for row in csv.DictReader((folder / "best_small.csv").read_text().splitlines()):
        totals = checked(dispatcher.load(folder / f"{row['instance']}.txt")).totals
        assert (totals.vehicles_used, totals.km) == (
            int(row["vehicles"]),
            pytest.approx(float(row["distance"]), abs=0.011),
        ), row
