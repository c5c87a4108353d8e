"""The driver of a simulated vehicle: follows the latest orders, as far as the world allows."""

import math
from collections import deque
from collections.abc import Callable
from contextlib import nullcontext
from itertools import pairwise
from typing import NamedTuple

import simpy

from dispatcher.model.events import Availability
from dispatcher.model.place import Place
from dispatcher.model.plan import PowerStep, Route, Stop, Unserved
from dispatcher.model.scenario import Request, Vehicle
from dispatcher.model.units import HOUR, MINUTE, TIME_TOLERANCE, Kwh, Seconds, Time
from sim.vehicle import SimulatedVehicle
from sim.world import Process, World, as_sent

_INSTANT: Seconds = 1e-3
_FULL_ENOUGH: Kwh = 5e-7
_WAIT_FOR_A_RIDER: Seconds = 3 * MINUTE
_KERB_KM = 0.05


class Order(NamedTuple):
    leave: Time
    begin: Time
    stop: Stop


class Driver:
    """News (orders, a breakdown) wakes the driver, who looks afresh at what to do. Nothing is interrupted."""

    def __init__(self, world: World, vehicle: Vehicle) -> None:
        self.body = SimulatedVehicle(world, vehicle)
        self._world, self._id = world, vehicle.id
        self._orders: deque[Order] = deque()
        self._news = world.env.event()
        self._aboard: Request | None = None
        self._broken = self._flat = self._waits_for_rescue = False
        world.env.process(self._work())
        if world.truth.simulation.breakdowns_per_day:
            world.env.process(self._wear())

    @property
    def lost(self) -> list[Unserved]:
        """The ride aboard, if it ran flat and nobody came."""
        detail = f"{self._id} ran flat with it aboard. Raise reserve_kwh to allow for heavier consumption."
        return [Unserved(self._aboard.id, "missed", detail)] if self._flat and self._aboard else []

    @property
    def busy(self) -> bool:
        under_way = self._orders or self._aboard or self.body.drive or self.body.flowing
        return not self._flat and bool(under_way or self._broken)

    def follow(self, route: Route) -> None:
        # A dropoff needs no order. A daemon may also have bookings that this world knows nothing of.
        ride = self._aboard and self._aboard.id
        waits = bool(ride) and any((stop.kind, stop.id) == ("via", ride) for stop in route.stops)
        if waits != self._waits_for_rescue:
            self._waits_for_rescue = waits
            self.wake()
        legs = (pair for pair in pairwise(route.stops) if self._world.has(pair[1]))
        orders = [
            Order(as_sent(last.depart), as_sent(stop.begin), stop)
            for last, stop in legs
            if stop.kind != "dropoff" and not (stop.kind == "via" and stop.id)
        ]
        if not self._broken and (orders or self._orders):
            self._orders = deque(orders)
            self.wake()

    def wake(self) -> None:
        news, self._news = self._news, self._world.env.event()
        news.succeed()

    def _pause(self, until: Time) -> simpy.Event:
        return self._world.until(until) | self._news

    def _work(self) -> Process:
        world, body = self._world, self.body
        while not self._flat:
            if self._broken:
                yield from self._await_repair()
            elif self._aboard and self._waits_for_rescue:
                yield self._news
            elif self._aboard:
                yield from self._carry(self._aboard)
            elif not self._orders:
                yield self._news
            elif self._orders[0].stop.at != body.at and self._orders[0].leave > world.now + _INSTANT / 100:
                yield self._pause(self._orders[0].leave)
            elif (stop := self._orders[0].stop).at != body.at:
                yield from self._drive(stop.at, self._still_heading_for)
            elif stop.kind == "pickup" and stop.id:
                yield from self._pick_up(world.requests[stop.id])
            elif stop.kind == "charge" and stop.id:
                yield from self._charge(stop.id)
            elif stop.kind == "via" and self._orders[0].begin > world.now + _INSTANT:
                yield self._pause(self._orders[0].begin)
            else:
                self._orders.popleft()

    def _still_heading_for(self, destination: Place, next_turn: Time) -> bool:
        order = self._orders[0] if self._orders else None
        return order is not None and order.stop.at == destination and order.leave <= next_turn + _INSTANT

    def _drive(self, destination: Place, carries_on: Callable[[Place, Time], bool]) -> Process:
        world, body = self._world, self.body
        drive = body.set_off(destination)
        goal = drive.furthest
        while world.now < (arrival := body.time_at(goal)):
            yield self._pause(arrival)
            _, turn = body.around()
            turns_off = self._broken or not carries_on(destination, body.time_at(turn))
            if turns_off and world.now < arrival and goal is drive.furthest:
                goal = turn
        body.pull_up(goal)
        if drive.runs_flat and goal == drive.furthest:
            self._strand()

    def _pick_up(self, request: Request) -> Process:
        world = self._world
        opens = max(request.pickup_time, self.body.vehicle.shift_start or request.pickup_time)
        if world.now < opens - _INSTANT / 100:
            yield self._pause(opens)
            return
        self._orders.popleft()
        if request.id in world.picked_up:
            if not (request.id in world.carriers and world.carriers[request.id](self.body.at)):
                return
        elif not self._is_expected(request):
            return
        elif not world.turns_up(request.id):
            yield from self._wait_in_vain(request)
            return
        late_s = request.lateness(world.picked_up.setdefault(request.id, world.now))
        world.carriers[request.id] = self._hand_over
        self.body.log("pickup", request.id, world.now + request.service_min * MINUTE, late_s)
        self.body.announce("picked_up", request.id)
        self._aboard = request
        yield world.env.timeout(request.service_min * MINUTE)

    def _is_expected(self, request: Request) -> bool:
        """A rider waits until `late_min` is over."""
        world = self._world
        latest = min(request.latest, world.truth.end or math.inf) + world.truth.dispatch.late_allowed(request)
        return world.now <= latest + TIME_TOLERANCE / 2 and world.now < (request.cancelled_at or math.inf)

    def _wait_in_vain(self, request: Request) -> Process:
        if request.id not in self._world.no_shows:
            self._world.no_shows.add(request.id)
            self.body.announce("arrived", request.id)
            yield self._world.env.timeout(_WAIT_FOR_A_RIDER)
        self.body.announce("no_show", request.id)

    def _carry(self, request: Request) -> Process:
        if request.dropoff:
            yield from self._drive(request.dropoff, lambda *_: not self._waits_for_rescue)
            if self._flat or self.body.at != request.dropoff or not self._aboard:
                return
            self.body.log("dropoff", request.id, depart=self._world.now)
            self.body.announce("dropped_off", request.id)
        self._aboard = None
        del self._world.carriers[request.id]

    def _hand_over(self, at: Place) -> bool:
        body, is_stuck = self.body, self._broken or self._flat or self._waits_for_rescue
        if not is_stuck or body.drive or self._world.truth.network.leg(body.at, at).km > _KERB_KM:
            return False
        if not self._flat:
            body.strike_out_pickup()
        self._aboard, self._waits_for_rescue = None, False
        self.wake()
        return True

    def _charge_order(self, charger: str) -> Stop | None:
        stop = self._orders[0].stop if self._orders else None
        return stop if stop and (stop.kind, stop.id) == ("charge", charger) else None

    def _charge(self, charger: str) -> Process:
        """Join the queue at the booked time, and keep that place for as long as the orders stand."""
        world, begin = self._world, self._orders[0].begin
        if world.now < begin - _INSTANT / 100:
            yield self._pause(begin)
            return
        if charger in world.broken:
            yield self._news
            return
        joined = world.now
        with world.plugs[charger].request() as plug:
            if not plug.triggered and world.strangers[charger]:
                self.body.announce("plug_taken", charger)
            while not plug.triggered and self._charge_order(charger):
                yield plug | self._news
            if not self._charge_order(charger) or charger in world.broken:
                return
            if world.now > joined + 1:
                world.note(
                    "queued", vehicle=self._id, id=charger, minutes=round((world.now - joined) / MINUTE, 2)
                )
            self.body.log("charge", charger, depart=world.now)
            self.body.announce("charge_started", charger)
            ready = world.now + world.chargers[charger].plug_in_min * MINUTE
            stop: Stop | None = self._orders[0].stop
            while stop and charger not in world.broken:
                yield from self._draw_power(charger, stop, ready)
                stop = self._charge_order(charger)
                stop = stop if stop and stop.begin <= world.now + _INSTANT else None
            self.body.announce("charge_ended", charger)

    def _draw_power(self, charger: str, stop: Stop, ready: Time) -> Process:
        """For one step of the profile, or until there is news. One that is behind keeps to the last step."""
        world, body, news, now = self._world, self.body, self._news, self._world.now
        record, supply = world.chargers[charger], world.spare_kw[charger]
        true_kw = record.power_kw * world.truth.simulation.charger_bias
        steps = (PowerStep(as_sent(step.since), as_sent(step.until), step.kw) for step in stop.profile[:-1])
        last = PowerStep(as_sent(stop.profile[-1].since), math.inf, stop.profile[-1].kw)
        step = next((step for step in steps if step.until > now + _INSTANT / 100), last)
        most = body.arrived_with + (record.max_kwh or math.inf)
        level = min(stop.arrive_kwh + stop.charge_kwh, body.vehicle.battery_kwh, most)
        spans = world.prices[charger].spans(now + _INSTANT)
        closes = next((since for since, _, price in spans if price is None), math.inf)
        if max(ready, step.since) > now + _INSTANT / 100:
            yield self._pause(max(ready, step.since))
        elif closes <= now + _INSTANT and step is not last:
            yield self._pause(step.until)
        elif closes > now + _INSTANT and level > body.kwh + _FULL_ENOUGH:
            with supply.get(step.kw) if supply else nullcontext() as granted:
                if granted:
                    yield granted | news
                if granted and not granted.triggered:
                    return
            body.draw(
                record.efficiency, PowerStep(world.now, min(step.until, closes), min(step.kw, true_kw)), level
            )
            if body.flowing:
                yield world.until(body.flowing[-1].until) | news
            if supply:
                supply.put(step.kw)
        body.bank_charge()
        is_over = level <= body.kwh + _FULL_ENOUGH or (step is last and closes <= world.now + _INSTANT)
        if is_over and self._orders and self._orders[0].stop is stop:
            self._orders.popleft()

    def _wear(self) -> Process:
        world, settings = self._world, self._world.truth.simulation
        draws = world.draws(f"breakdowns/{self._id}")
        while True:
            yield world.env.timeout(draws.expovariate(settings.breakdowns_per_day / (24 * HOUR)))
            if self.busy and not self._broken:
                self._broken = True
                self._orders.clear()
                world.tell(Availability(self._id, available=False))
                world.note("breakdown", vehicle=self._id)
                self.wake()

    def _await_repair(self) -> Process:
        yield self._world.env.timeout(self._world.truth.simulation.repair_min * MINUTE)
        self._broken = False
        self.body.report()
        self._world.tell(Availability(self._id, available=True))
        self._world.note("repaired", vehicle=self._id)

    def _strand(self) -> None:
        self._flat = True
        self._world.tell(Availability(self._id, available=False))
        self._world.note("flat_battery", vehicle=self._id, request=self._aboard.id if self._aboard else None)
        if self._aboard:
            self.body.strike_out_pickup()
