from random import Random
from typing import get_args

from dispatcher.model.check import check
from dispatcher.model.place import LatLon, Node
from dispatcher.model.plan import PowerStep, Route, Shortfall, Stop, StopKind
from dispatcher.model.scenario import CurvePoint, PriceStep, Site, TrafficStep
from tests.model.check.line import at, charger, km, plan, request, scenario, vehicle

CROWDED = scenario(
    vehicle("v", end=km(5), end_kwh=60, shift_end=at(60), capacity=1),
    vehicle("w", reserve_kwh=55, charge_curve=(CurvePoint(0.2, 90), CurvePoint(1, 0))),
    vehicle("lost", start=Node("nowhere"), end=LatLon(0, 0)),
    request("a", dropoff=km(20), load=2, service_min=1, cancelled_at=at(5)),
    request("b", pickup=LatLon(1, 1), vehicle="w"),
    charger(plugs=1, tariff="day", site="yard", max_kwh=20),
    sites=(Site(id="yard", max_kw=50, peak_price_per_kw=1),),
    tariffs={"day": (PriceStep(at(10), 0.3), PriceStep(at(30)))},
    traffic=(TrafficStep(at(5), 2),),
    timezone="Asia/Tokyo",
)


def nonsense(random):
    def time():
        return random.choice([at(0), at(10), at(random.uniform(-60, 120)), -1e12, 1e12])

    def amount():
        return random.choice([0, 5, 50, -5, 1e300])

    def stop():
        return Stop(
            kind=random.choice(get_args(StopKind)),
            id=random.choice(["a", "b", "c", "c", "ghost", None]),
            at=random.choice([km(0), km(10), km(1e300), LatLon(1, 1), Node("nowhere")]),
            arrive=time(),
            begin=time(),
            depart=time(),
            arrive_kwh=amount(),
            charge_kwh=amount(),
            profile=tuple(PowerStep(time(), time(), amount()) for _ in range(random.randrange(3))),
        )

    names = random.choices(["v", "w", "lost", "ghost"], k=3)
    routes = [Route(name, tuple(stop() for _ in range(random.randrange(8)))) for name in names]
    return plan(*routes, shortfalls=(Shortfall(names[0], "end", amount()),), objective=amount())


def test_any_nonsense_gets_a_verdict_in_sentences():
    for seed in range(500):
        verdict = check(CROWDED, nonsense(Random(seed)), on_the_road=["v"])
        assert not verdict.valid
        assert all(each.message[0].isupper() and each.message.endswith(".") for each in verdict.violations)
