from dispatcher.model.place import Point
from dispatcher.model.plan import PowerStep, Route, Stop, halt
from sim.driver import Driver
from sim.world import World
from tests.on_a_line import charger, line, minutes, van


def sent_to_charge(world):
    """Orders that take no notice of each other: drive to the post now, and charge to 20 kWh at 60 kW."""
    now, drivers = world.now, [Driver(world, vehicle) for vehicle in world.truth.vehicles]
    for driver in drivers:
        times = {"arrive": now, "begin": now, "depart": now}
        charge = Stop(
            kind="charge",
            id="post",
            at=Point(0, 0),
            arrive_kwh=0,
            charge_kwh=20,
            profile=(PowerStep(now, now, 60),),
            **times,
        )
        driver.follow(
            Route(driver.body.vehicle.id, (halt("start", driver.body.at, now, driver.body.kwh), charge))
        )
    world.env.run()
    return {driver.body.vehicle.id: driver.body.driven().stops[-1] for driver in drivers}


def test_vehicles_queue_for_a_plug_in_order_of_arrival():
    vans = [van("third", 6, kwh=3), van("first", 2, kwh=1), van("second", 4, kwh=2)]
    charges = sent_to_charge(World(line(vans, [], [charger(plugs=1)]), 0, tell=lambda _: None))
    times = {id: (minutes(stop.arrive), minutes(stop.begin)) for id, stop in charges.items()}
    assert times == {"first": (2, 2), "second": (4, 22), "third": (6, 42)}


def test_a_site_gives_no_more_than_its_cap():
    scenario = line(
        [van("a", kwh=0), van("b", kwh=0)], [], [charger(site="yard")], sites=[{"id": "yard", "max_kw": 70}]
    )
    charges = sent_to_charge(World(scenario, 0, tell=lambda _: None))
    assert [minutes(stop.profile[0].since) for stop in charges.values()] == [0, 20]
