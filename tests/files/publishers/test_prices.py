from datetime import UTC, datetime

import pytest

from dispatcher.files.scenario.loading import load_scenario
from dispatcher.model.errors import InputError

ENTSOE = '"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|NL"\n'
NYISO = "Time Stamp,Name,PTID,LBMP ($/MWHr),Marginal Cost Losses ($/MWHr)\n"


@pytest.fixture
def prices(read):
    def prices(content, *arguments, **settings):
        steps = read("prices", content, *arguments, **settings)
        return {
            f"{datetime.fromtimestamp(step.since, UTC):%m-%d %H:%M}": step.price_per_kwh for step in steps
        }

    return prices


def series(points, resolution="PT60M", curve="A03", zone="10YNL----------L"):
    listed = "".join(
        f"<Point><position>{n}</position><price.amount>{price}</price.amount></Point>" for n, price in points
    )
    return (
        f"<TimeSeries><in_Domain.mRID>{zone}</in_Domain.mRID><curveType>{curve}</curveType><Period><timeInterval>"
        "<start>2026-01-05T00:00Z</start><end>2026-01-05T03:00Z</end></timeInterval>"
        f"<resolution>{resolution}</resolution>{listed}</Period></TimeSeries>"
    )


def xml(*parts):
    return f'<Publication_MarketDocument xmlns="urn:any">{"".join(parts)}</Publication_MarketDocument>'


@pytest.mark.parametrize(
    ("content", "settings"),
    [
        ("Time,Price [EUR/MWh]\n2026-01-05 00:00,82.23", {}),
        ("Zeitpunkt;Preis (ct/kWh)\n05.01.2026 00:00;8,2230", {}),
        ("Date,Time,EUR/kWh\n5 Jan 2026,0:00,0.08223", {}),
        ("when,price\n2026-01-05 00:00,82.23", {"unit": "MWh"}),
        ("from,price_per_kwh\n2026-01-05 00:00,-0.01777", {"fee_per_kwh": 0.1}),
        ("note,from,price_per_kwh\nTotal,2026-01-05,0.08223", {}),
        ("a,b,c\n1,2026-01-05 00:00,0.08223", {"columns": {"from": "b", "price_per_kwh": "c"}}),
        ("Time (CET),DE [EUR/MWh],FR [EUR/MWh]\n2026-01-05 01:00,1,82.23", {"zone": "fr"}),
    ],
)
def test_plain_tables_come_to_a_price_per_kwh(prices, content, settings):
    assert prices(content, **settings) == {"01-05 00:00": 0.08223}


def test_the_hour_that_comes_twice_is_told_apart_by_order(prices):
    rows = [
        f'"25.10.2026 0{h}:00 - 25.10.2026 0{h + 1}:00","{n}0","EUR"' for n, h in enumerate([1, 2, 2, 3], 1)
    ]
    expected = {
        "10-24 23:00": 0.01,
        "10-25 00:00": 0.02,
        "10-25 01:00": 0.03,
        "10-25 02:00": 0.04,
        "10-25 03:00": None,
    }
    assert prices(ENTSOE + "\n".join(rows)) == prices(ENTSOE + "\n".join(rows[::-1])) == expected
    with pytest.raises(InputError, match="happens twice"):
        prices(ENTSOE + rows[1])


def test_in_a_plain_table_that_order_is_a_guess_and_is_stated(prices, issues):
    content = "from,price_per_kwh\n2026-10-25T02:00,1\n2026-10-25T02:00,2"
    assert prices(content, "Europe/Berlin") == {"10-25 00:00": 1, "10-25 01:00": 2}
    assert "by the order of rows" in issues.warnings[0]


def test_the_hour_that_is_skipped_may_be_listed_but_not_priced(prices, issues):
    rows = (
        f'"29.03.2026 0{h}:00 - 29.03.2026 0{h + 1}:00","{price}",""\n'
        for h, price in [(1, 10), (2, ""), (3, 0)]
    )
    content = ENTSOE + "".join(rows)
    assert prices(content) == {"03-29 00:00": 0.01, "03-29 01:00": 0, "03-29 02:00": None}
    assert issues.warnings == []
    with pytest.raises(InputError, match=r"line 3, from: .* does not exist"):
        prices(content.replace('"",""', '"5",""'))


def test_entsoes_newer_export_has_areas_sequences_and_labelled_times(prices):
    content = """MTU (CET/CEST),Area,Sequence,Day-ahead Price (EUR/MWh),Intraday Price (EUR/MWh)
        25/10/2026 02:45:00 (CEST) - 25/10/2026 02:00:00 (CET),BZN|AT,Sequence 2,99,
        25/10/2026 02:45:00 (CEST) - 25/10/2026 02:00:00 (CET),BZN|AT,Sequence 1,10,
        25/10/2026 02:00:00 (CET) - 25/10/2026 02:15:00 (CET),BZN|AT,Sequence 1,20,
        25/10/2026 02:00:00 (CET) - 25/10/2026 02:15:00 (CET),BZN|BE,Without Sequence,98,"""
    assert prices(content, zone="AT") == {"10-25 00:45": 0.01, "10-25 01:00": 0.02, "10-25 01:15": None}


@pytest.mark.parametrize(
    "content",
    [
        "Start date;End date;Poland [€/MWh] Calculated resolutions\n"
        "Jan 5, 2026 1:00 AM;Jan 5, 2026 2:00 AM;1,200.50",
        "Datum;Anfang;Ende;Polen [€/MWh] Originalauflösungen\n05.01.2026;01:00;02:00;1.200,50",
        NYISO + "01/04/2026 19:00,WEST,1,1200.5,3",
        "Marginal Cost Losses ($/MWHr),LBMP ($/MWHr),PTID,Name,Time Stamp\n3,1200.5,1,WEST,04.01.2026 19:00",
    ],
)
def test_a_publishers_times_are_in_its_own_zone_and_its_prices_end(prices, content):
    assert prices(content, "Asia/Tokyo") == {"01-05 00:00": 1.2005, "01-05 01:00": None}


def test_a_day_may_end_at_24_00(prices):
    content = "Date,Start,End,EUR/MWh\n2026-01-05,22:00,23:00,10\n2026-01-05,23:00,24:00,20"
    assert prices(content) == {"01-05 22:00": 0.01, "01-05 23:00": 0.02, "01-06 00:00": None}


def test_nyisos_real_time_prices_are_stamped_with_their_end(prices):
    content = NYISO + "01/04/2026 19:05:00,WEST,1,10,0\n01/04/2026 19:10:00,WEST,1,20,0"
    assert prices(content) == {"01-05 00:00": 0.01, "01-05 00:05": 0.02, "01-05 00:10": None}


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("p.csv", NYISO + "01/04/2026 19:00,WEST,1,10,0\n01/04/2026 21:00,WEST,1,30,0"),
        (
            "p.csv",
            "start,end,EUR/MWh\n"
            + "".join(f"2026-01-05T0{h},2026-01-05T0{h + 1},{p}\n" for h, p in enumerate([10, "n/e", 30])),
        ),
        ("p.xml", xml(series([(1, 10), (3, 30)], curve="A01"))),
        (
            "p.json",
            {
                "data": [
                    {"start_timestamp": t, "end_timestamp": t + 3_600_000, "marketprice": p}
                    for t, p in [(1767571200000, 10), (1767578400000, 30)]
                ]
            },
        ),
    ],
    ids=["a missing row", "a mark", "a missing point", "aWATTar"],
)
def test_a_gap_is_reported_and_is_not_zero(prices, issues, name, content):
    expected = {"01-05 00:00": 0.01, "01-05 01:00": None, "01-05 02:00": 0.03, "01-05 03:00": None}
    assert prices(content, name=name) == expected
    (warning,) = issues.warnings
    assert "no price, from 2026-01-05T01:00:00+00:00 to 2026-01-05T02:00:00+00:00" in warning


def test_a_row_lost_from_an_hourly_table_with_no_ends_is_reported(prices, issues):
    prices("time,EUR/MWh\n" + "".join(f"2026-01-05T0{hour},1\n" for hour in range(10) if hour != 4))
    assert "line 5: rows are 60 min apart, but there is a gap after 2026-01-05T03:00" in issues.warnings[0]


def test_of_overlapping_series_one_is_taken_and_left_out_points_repeat(prices, issues):
    content = xml(series([(1, 99)], "PT15M"), series([(1, 10), (3, -30)]))
    assert list(prices(content, name="p.xml").values()) == [0.01, 0.01, -0.03, None]
    assert "12 other prices are not" in issues.warnings[0]


@pytest.mark.parametrize(
    ("name", "content", "settings", "message"),
    [
        (
            "p.csv",
            NYISO + "1/4/2026 19:00,A,1,1,0\n1/4/2026 19:00,B,1,1,0",
            {},
            "several zones.*--zone.*'A', 'B'",
        ),
        ("p.csv", ENTSOE + '"05.01.2026 00:00 - 05.01.2026 01:00","1"', {"zone": "BE"}, "has no zone 'BE'"),
        ("p.csv", "time,price\n2026-01-05,80", {}, 'per kWh or per MWh.*unit = "MWh"'),
        ("p.csv", "time,price p/kWh\n2026-01-05,80", {}, "per kWh or per MWh"),
        ("p.csv", "2026-01-05,80\n2026-01-06,90", {}, "Begin the file with a header"),
        ("p.xml", xml(series([(1, 1)]), series([(1, 1)], zone="10YBE----------2")), {}, "several zones"),
        ("p.xml", xml("<Reason><text>No matching data</text></Reason>"), {}, "It says 'No matching data'"),
        ("p.xml", xml(series([(4, 1)])), {}, "series 1: the position '4'"),
        ("p.xml", xml(series([(1, "nan")])), {}, "the price 'nan'"),
        ("p.xml", xml(series([(1, 1)]).replace("2026-01-05T03", "2926-01-05T03")), {}, "the limit"),
        ("p.xml", '<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', {}, "declares entities"),
    ],
    ids=range(11),
)
def test_bad_prices_are_refused_with_the_cause(prices, name, content, settings, message):
    with pytest.raises(InputError, match=message):
        prices(content, name=name, **settings)


def test_a_scenario_names_a_download_with_its_settings(document, write):
    path = write("p.csv", NYISO + "1/4/2026 19:00,A,1,10,0\n1/4/2026 19:00,B,1,20,0")
    document["tariffs"] = {"grid": {"file": path, "zone": "B", "fee_per_kwh": 0.15}}
    assert [step.price_per_kwh for step in load_scenario(document).tariffs["grid"]] == [0.17, None]


def test_the_european_downloads_agree_across_both_clock_changes(read, prices, shared):
    folder = shared / "data/prices"
    smard = prices(folder / "smard_2024.csv", zone="Deutschland/Luxemburg")
    assert (smard["10-27 00:00"], smard["10-27 01:00"]) == (0.08223, 0.08043)
    assert (smard["03-31 00:00"], smard["03-31 01:00"]) == (0.06671, 0.06498)
    *hours, _ = read("prices", folder / "smard_2024.csv", zone="Deutschland/Luxemburg")
    *entsoe, gap = read("prices", folder / "entsoe_DE_2024.csv")
    *from_xml, _ = read("prices", folder / "entsoe_DE_overlap.xml")
    assert (len(hours), len(from_xml), gap.price_per_kwh) == (8784, 48, None)
    assert entsoe == hours[:6647]
    assert set(from_xml) <= set(hours)


def test_nyiso_and_awattar_downloads(prices, shared):
    long_day = prices(shared / "data/prices/20171105damlbmp_zone.csv", zone="N.Y.C.")
    assert (len(long_day), long_day["11-05 05:00"], long_day["11-05 06:00"]) == (25 + 1, 0.01938, 0.02087)
    assert prices(shared / "data/prices/20171221damlbmp_zone.csv", zone="nyc")["12-21 05:00"] == 0.0299
    assert prices(shared / "data/prices/at_2023-07-02.json")["07-02 12:00"] == -0.5


@pytest.mark.parametrize(
    ("stamps", "starts", "gaps"),
    [
        ("05 10 15 30 45", "00 05 10 15 30 45", "45"),
        ("05 10 15 30", "00 05 10 15 30", "30"),
        ("15 30", "00 15 30", "30"),
        ("05 10 15 30 35", "00 05 10 15 25 30 35", "15 35"),
    ],
)
def test_nyisos_quarter_hours_are_told_from_lost_rows(prices, stamps, starts, gaps):
    steps = prices(NYISO + "".join(f"01/04/2026 19:{each}:00,WEST,1,{each},0\n" for each in stamps.split()))
    assert [time[-2:] for time in steps] == starts.split()
    assert [time[-2:] for time, price in steps.items() if price is None] == gaps.split()


def test_prices_from_a_second_auction_are_warned_of(prices, issues):
    tag = "classificationSequence_AttributeInstanceComponent.position"
    second = series([(3, 30)]).replace("<curveType>", f"<{tag}>2</{tag}><curveType>")
    steps = prices(xml(series([(1, 10), (2, 20)], curve="A01"), second), name="p.xml")
    assert list(steps.values()) == [0.01, 0.02, 0.03, None]
    (warning,) = issues.warnings
    assert "1 prices, the first at 2026-01-05" in warning
    assert "sequence 2, which is another auction" in warning
