"""From a scenario's records to the tables that the kernels read."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dispatcher.model.assessment.eligibility import last_chance
from dispatcher.model.place import Place
from dispatcher.model.plan import Stop
from dispatcher.model.power import power_bands
from dispatcher.model.scenario import ANY_TIME, Charger, Request, Scenario, Site
from dispatcher.model.series import Prices, Traffic, prices_by_charger
from dispatcher.model.supply import phases_of
from dispatcher.model.travel import Metric
from dispatcher.model.units import HOUR, MINUTE, Money, Time
from dispatcher.network.streetless import StopToStop
from dispatcher.planning.compiled.table import NONE, Floats, Ints, Table, rows, table, table_of
from dispatcher.planning.outlook import Outlook
from dispatcher.planning.problem.deadlines import set_deadlines
from dispatcher.planning.problem.gaps import write_gaps
from dispatcher.planning.problem.guidance import with_outlook, with_priorities
from dispatcher.planning.problem.loads import amount_table, capacity_table, load_kinds, write_loads
from dispatcher.planning.problem.obstacles import obstacles_between
from dispatcher.planning.problem.orders import Orders
from dispatcher.planning.problem.reloads import reloads_of, with_reloads
from dispatcher.planning.problem.stops import Aboard, close_sooner, or_never, stop_table, write_outlines
from dispatcher.planning.problem.tables import (
    AT_ONCE,
    COSTED_AS_DEFERRED,
    BandRow,
    ChargerRow,
    PriceRow,
    Problem,
    Rates,
    RequestRow,
    StopRow,
    VehicleRow,
    rates_of,
)
from dispatcher.planning.problem.travel import TrafficRow, keeping_legs_of, least_costs, legs
from dispatcher.planning.problem.ways_round import WayRound, mark_ways_round
from dispatcher.planning.problem.working_time import write_working_time


@dataclass(frozen=True)
class Encoded:
    """This is a problem together with the records behind its row numbers."""

    scenario: Scenario
    outlook: Outlook | None
    requests: Sequence[Request]
    chargers: Sequence[Charger]
    prices: Sequence[Prices]
    sites: Sequence[Site]
    """Like the prices, these are by charger. A charger with no site has a nameless one without limits."""
    traffic: Traffic
    places: Sequence[Place]
    demand: Ints
    """These are the places of the likely pickups."""
    problem: Problem
    orders: Orders
    charger_numbers: Mapping[str | None, int]
    ways_round: Sequence[WayRound]
    """These lead to the requests that no vehicle can serve alone."""
    reserved: Sequence[Stop]
    """These are the charges of the rest of the fleet, from `around_the_rest`."""

    def rates_of(self, vehicle: int) -> Rates:
        (row,) = rows(VehicleRow, self.problem.vehicles[vehicle : vehicle + 1])
        return rates_of(self.problem.rates, row)

    def counts_driving_in_traffic(self, vehicle: int) -> bool:
        """Return whether the vehicle could pass its `max_drive_min` by driving a leg at another time."""
        return bool(self.scenario.traffic) and self.scenario.vehicles[vehicle].max_drive_min is not None


class _Places(NamedTuple):
    """The places are numbered in this order: pickups, dropoffs, chargers, ends, reloads, demand, starts.

    Starts come last, since nobody drives to them and a road network need not search for them.
    """

    all: list[Place]
    first_charger: int
    first_end: int
    first_reload: int
    first_demand: int
    first_start: int


def encode(
    scenario: Scenario, requests: Sequence[Request], outlook: Outlook | None, reserved: Sequence[Stop] = ()
) -> Encoded:
    """Encode the scenario with only these `requests`, which are those that are not `ruled_out`."""
    requests = _in_likely_order(scenario, requests, outlook)
    chargers, prices, sites = _usable_chargers(scenario)
    charger_numbers: dict[str | None, int] = {charger.id: number for number, charger in enumerate(chargers)}
    places = _number_places(scenario, requests, chargers, outlook)
    demand = np.arange(places.first_demand, places.first_start)
    traffic = Traffic(scenario.traffic)
    aboard = _aboard(scenario, requests, outlook)
    price_rows, charger_rows = _charger_tables(scenario, chargers, prices, sites, places.first_charger)

    problem = _stated_problem(scenario, requests, outlook, places, aboard, price_rows, charger_rows)
    problem = with_reloads(problem, scenario, reloads_of(scenario, requests), places.first_reload)
    problem = with_priorities(problem, scenario, requests, outlook)
    orders = Orders(problem, aboard)
    if outlook:
        problem = with_outlook(problem, scenario, charger_numbers, outlook, demand)
        set_deadlines(problem, scenario, requests, outlook, orders)
    close_sooner(problem, traffic)
    write_outlines(problem)
    is_paid_to_charge = (problem.prices["price"] < 0).any() and scenario.dispatch.looks_ahead
    problem.vehicles["wants"][:] = problem.vehicles["battery" if is_paid_to_charge else "useful"]
    return Encoded(
        scenario=scenario,
        outlook=outlook,
        requests=requests,
        chargers=chargers,
        prices=prices,
        sites=sites,
        traffic=traffic,
        places=places.all,
        demand=demand,
        problem=problem,
        orders=orders,
        charger_numbers=charger_numbers,
        ways_round=mark_ways_round(problem) if isinstance(scenario.network, StopToStop) else [],
        reserved=reserved,
    )


def _usable_chargers(scenario: Scenario) -> tuple[list[Charger], list[Prices], list[Site]]:
    """Return the chargers that can give any energy from now on, with the prices and the site of each."""
    prices = prices_by_charger(scenario.chargers, scenario.tariffs)
    sites: dict[str | None, Site] = {None: Site(id="")} | {site.id: site for site in scenario.sites}
    is_priced = {
        series: any(price is not None for _, _, price in series.spans(scenario.start))
        for series in set(prices.values())
    }
    chargers = [
        charger
        for charger in scenario.chargers
        if charger.plugs != 0
        and not scenario.network.cut_off(charger.at)
        and sites[charger.site].max_kw != 0
        and is_priced[prices[charger.id]]
    ]
    return chargers, [prices[each.id] for each in chargers], [sites[each.site] for each in chargers]


def _number_places(
    scenario: Scenario, requests: Sequence[Request], chargers: Sequence[Charger], outlook: Outlook | None
) -> _Places:
    places = [request.pickup for request in requests]
    places += [request.dropoff or request.pickup for request in requests]
    first_charger = len(places)
    places += [charger.at for charger in chargers]
    first_end = len(places)
    places += [vehicle.end for vehicle in scenario.vehicles if vehicle.end]
    first_reload = len(places)
    places += [reload.at for reload in reloads_of(scenario, requests)]
    first_demand = len(places)
    if outlook:
        places += outlook.future_value.demand
    first_start = len(places)
    places += [vehicle.start for vehicle in scenario.vehicles]
    return _Places(places, first_charger, first_end, first_reload, first_demand, first_start)


def _aboard(scenario: Scenario, requests: Sequence[Request], outlook: Outlook | None) -> Aboard:
    aboard: list[dict[int, Time]] = [{} for _ in scenario.vehicles]
    if outlook and outlook.under_way:
        numbers = {request.id: number for number, request in enumerate(requests)}
        for own, vehicle in zip(aboard, scenario.vehicles, strict=True):
            if under_way := outlook.under_way.get(vehicle.id):
                own |= {
                    numbers[ride.request]: ride.due for ride in under_way.aboard if ride.request in numbers
                }
    return aboard


def _stated_problem(
    scenario: Scenario,
    requests: Sequence[Request],
    outlook: Outlook | None,
    places: _Places,
    aboard: Aboard,
    price_rows: Table[PriceRow],
    charger_rows: Table[ChargerRow],
) -> Problem:
    """Return the problem as the scenario states it, before priorities, future values and deadlines."""
    metric = keeping_legs_of(scenario.network.metric(places.all, places.first_start), charger_rows["place"])
    reach_km = np.full(len(places.all), math.inf)
    least_costs(metric, charger_rows["place"].copy(), 0.0, 1.0, reach_km)
    traffic = Traffic(scenario.traffic)
    kinds = load_kinds(requests)
    amounts = amount_table([request.amounts for request in requests], kinds)
    taken_back = amount_table([request.returns for request in requests], kinds)
    capacities = capacity_table(scenario.vehicles, kinds)

    bands, vehicle_rows = _vehicle_tables(scenario, places, capacities[:, 0])
    breaks = write_working_time(vehicle_rows, scenario, outlook)
    request_rows = _request_table(scenario, requests, metric, np.maximum(amounts, taken_back)[:, 0])
    request_rows["needs"][:], obstacles = obstacles_between(requests, scenario.vehicles, kinds, outlook)
    request_rows["load"][[request for own in aboard for request in own]] = 0.0  # it has its room already
    stops = stop_table(scenario, requests, request_rows, aboard)
    loads, returns = write_loads(stops, amounts, taken_back)
    under_way = outlook.under_way if outlook else {}
    collected = [under_way[each.id].collected if each.id in under_way else {} for each in scenario.vehicles]
    if stops["setup"].any():
        _write_sites(stops, vehicle_rows, scenario, outlook, places)

    looks_ahead = scenario.dispatch.looks_ahead
    return Problem(
        metric=metric,
        traffic=table(
            TrafficRow, len(traffic.times), since=traffic.times, clock=traffic.clocks, factor=traffic.factors
        ),
        lightest_traffic=float(min(traffic.factors)) if len(traffic.times) > 1 else 1.0,
        requests=request_rows,
        stops=stops,
        loads=loads,
        returns=returns,
        gaps=write_gaps(stops, requests),
        vehicles=vehicle_rows,
        capacities=capacities,
        collected=amount_table(collected, kinds),
        breaks=breaks,
        chargers=charger_rows,
        bands=bands,
        prices=price_rows,
        reach_km=reach_km,
        obstacles=obstacles,
        end_cost=np.zeros(len(places.all)),
        rates=Rates(
            *_write_costs(scenario, vehicle_rows),
            timing=COSTED_AS_DEFERRED if looks_ahead else AT_ONCE,
            minds_peaks=bool(outlook) and looks_ahead,
            is_live=bool(outlook),
            riders_first=bool(outlook) and looks_ahead,
            prices_time=bool(outlook) or bool(stops["detour_cost"].any()),
            day_end=float(or_never(scenario.end)) if outlook else math.inf,
        ),
    )


def _write_sites(
    stops: Table[StopRow],
    vehicles: Table[VehicleRow],
    scenario: Scenario,
    outlook: Outlook | None,
    places: _Places,
) -> None:
    """Give equal places the same number, so that kernels can tell where a setup is saved."""
    stop_places = places.all[: places.first_charger]
    sites = {place: number for number, place in enumerate(stop_places)}
    by_place = np.array([sites[place] for place in stop_places])
    stops["site"][:] = by_place[stops["place"]]
    stops["finish_site"][:] = by_place[stops["finish"]]
    starts_set_up = scenario.starts_set_up
    for number, vehicle in enumerate(scenario.vehicles):
        under_way = outlook.under_way.get(vehicle.id) if outlook else None
        has_set_up = under_way.has_set_up if under_way else starts_set_up
        if has_set_up:
            vehicles["site"][number] = sites.get(vehicle.start, NONE)


def _write_costs(scenario: Scenario, vehicles: Table[VehicleRow]) -> tuple[Money, Money, Money]:
    """Write what each vehicle costs beyond the fleet's lowest rates, and return those as `Rates` has them."""
    costs = [scenario.costs_of(vehicle) for vehicle in scenario.vehicles] or [scenario.costs]
    own = np.array([(each.drive_per_hour / HOUR, each.per_km, each.charge_per_hour / HOUR) for each in costs])
    lowest = own.min(axis=0)
    for name, more in zip(("second", "km", "charge_second"), (own - lowest).T, strict=True):
        vehicles[f"more_per_{name}"][:] = more
    per_second, per_km, per_charge_second = lowest.tolist()
    return per_second, per_km, per_charge_second


def _in_likely_order(
    scenario: Scenario, requests: Sequence[Request], outlook: Outlook | None
) -> list[Request]:
    """Sort the requests into the strict order that keeps the routing graph acyclic.

    A request's time is that of its pickup in the last plan, or else the middle of its window.
    """
    routes = outlook.previous.values() if outlook else ()
    planned = {stop.id: stop.begin for route in routes for stop in route.stops if stop.kind == "pickup"}

    def key(request: Request) -> tuple[Time, bool, float, str]:
        time = planned.get(request.id, (_opens(scenario, request) + last_chance(scenario, request)) / 2)
        goes_elsewhere = request.dropoff not in (None, request.pickup)
        return time, goes_elsewhere, request.service_min, request.id

    return sorted(requests, key=key)


def _opens(scenario: Scenario, request: Request) -> Time:
    if request.pickup_time != ANY_TIME:
        return request.pickup_time
    return min(scenario.start, request.latest)


def _request_table(
    scenario: Scenario, requests: Sequence[Request], metric: Metric, loads: Floats
) -> Table[RequestRow]:
    count = len(requests)
    pickups = np.arange(count)
    seconds, kms = legs(metric, pickups, pickups + count)
    numbers: dict[str | None, int] = {vehicle.id: number for number, vehicle in enumerate(scenario.vehicles)}
    return table(
        RequestRow,
        count,
        pickup=pickups,
        finish=pickups + count,
        earliest=[_opens(scenario, request) for request in requests],
        latest=[last_chance(scenario, request) for request in requests],
        service=[request.service_min * MINUTE for request in requests],
        ride_seconds=seconds,
        ride_km=kms,
        dropoff_earliest=-math.inf,
        revenue=[request.revenue for request in requests],
        load=loads,
        vehicle=[numbers.get(request.vehicle, NONE) for request in requests],
        last_vehicle=NONE,
        by_way_round=math.inf,
    )


def _vehicle_tables(
    scenario: Scenario, places: _Places, capacities: Floats
) -> tuple[Table[BandRow], Table[VehicleRow]]:
    vehicles = scenario.vehicles
    bands = [power_bands(vehicle) for vehicle in vehicles]
    has_end = np.array([vehicle.end is not None for vehicle in vehicles], dtype=bool)
    vehicle_rows = table(
        VehicleRow,
        len(vehicles),
        start=places.first_start + np.arange(len(vehicles)),
        end=np.where(has_end, places.first_end + has_end.cumsum() - 1, NONE),
        free=[max(scenario.start, vehicle.shift_start or scenario.start) for vehicle in vehicles],
        closes=[or_never(vehicle.shift_end) for vehicle in vehicles],
        kwh=[vehicle.initial_kwh for vehicle in vehicles],
        battery=[vehicle.battery_kwh for vehicle in vehicles],
        reserve=[vehicle.reserve_kwh for vehicle in vehicles],
        final_kwh=[max(vehicle.end_kwh, vehicle.reserve_kwh) for vehicle in vehicles],
        kwh_per_km=[vehicle.kwh_per_km for vehicle in vehicles],
        capacity=capacities,
        fee=[vehicle.usage_fee for vehicle in vehicles],
        first_band=np.cumsum([0, *map(len, bands)])[:-1],
        top_kw=[max(band.kw for band in own) for own in bands],
        phases=[vehicle.phases for vehicle in vehicles],
        plugged=NONE,
        last_charger=NONE,
        reach_until=-math.inf,
        site=NONE,
        longest_route=math.inf,
        on_call_until=-math.inf,
        max_km=math.inf,
        max_driving=math.inf,
        max_stops=math.inf,
        reload=NONE,
    )
    return table_of(BandRow, [band for own in bands for band in own]), vehicle_rows


def _charger_tables(
    scenario: Scenario,
    chargers: Sequence[Charger],
    prices: Sequence[Prices],
    sites: Sequence[Site],
    first_place: int,
) -> tuple[Table[PriceRow], Table[ChargerRow]]:
    steps: list[tuple[Time, Money]] = []
    extent: dict[Prices, tuple[int, int, Money]] = {}
    for series in dict.fromkeys(prices):
        spans = list(series.spans(scenario.start))
        usual = next(price for _, _, price in spans if price is not None)
        extent[series] = len(steps), len(steps) + len(spans) - 1, usual
        steps += [(since, usual if price is None else price) for since, _, price in spans]
    supplies: dict[str | int, int] = {}
    charger_rows = table(
        ChargerRow,
        len(chargers),
        place=first_place + np.arange(len(chargers)),
        kw=[charger.power_kw * charger.efficiency for charger in chargers],
        min_kw=[charger.min_kw * charger.efficiency for charger in chargers],
        phases=[phases_of(charger) for charger in chargers],
        efficiency=[charger.efficiency for charger in chargers],
        plug_in=[charger.plug_in_min * MINUTE for charger in chargers],
        plugs=[len(scenario.vehicles) if charger.plugs is None else charger.plugs for charger in chargers],
        max_kwh=[or_never(charger.max_kwh) for charger in chargers],
        supply=[supplies.setdefault(charger.site or n, len(supplies)) for n, charger in enumerate(chargers)],
        supply_kw=[or_never(site.max_kw) for site in sites],
        peak_price=[site.peak_price_per_kw for site in sites],
        peak_kw=[site.peak_kw for site in sites],
        first_price=[extent[series][0] for series in prices],
        last_price=[extent[series][1] for series in prices],
        usual_price=[extent[series][2] for series in prices],
    )
    return table_of(PriceRow, steps), charger_rows
