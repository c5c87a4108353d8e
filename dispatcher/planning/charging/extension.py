"""Extending a label to its next step, with the rules that hold there: a request, or the route's end."""

import math

from dispatcher.model.units import Km, Seconds
from dispatcher.planning.charging.labels import BEST, START, TRIAL, Hop, Label, Workspace, admit
from dispatcher.planning.compiled.jit import inlined, inner
from dispatcher.planning.compiled.table import NONE
from dispatcher.planning.problem.departure import (
    detour_cost,
    driving_for,
    driving_home,
    later_pickup,
    may_wait,
)
from dispatcher.planning.problem.energy_prices import level_worth, missing_charge_cost
from dispatcher.planning.problem.tables import KWH_EPSILON, Problem, VehicleRow, delay_cost, owes_break
from dispatcher.planning.problem.travel import TIME_EPSILON, after_driving, leg


@inlined
def drive(problem: Problem, vehicle: VehicleRow, label: Label, seconds: Seconds, km: Km) -> None:
    arrive = after_driving(problem.traffic, label.time, seconds)
    label.cost += (arrive - label.time) * problem.rates.drive_second + km * problem.rates.km
    label.time, label.kwh = arrive, label.kwh - km * vehicle.kwh_per_km


@inner
def arrive(problem: Problem, work: Workspace, hop: Hop, source: int) -> bool:
    """Extend `source` straight to the hop's step. Returns whether it gets there fit to carry on."""
    vehicle, trial, target = problem.vehicles[hop.vehicle], work.labels[TRIAL], work.steps[hop.step]
    work.labels[TRIAL] = work.labels[source]
    trial.parent, trial.request, trial.charger, trial.returned = source, target.request, NONE, 0.0
    trial.begin, trial.waits_until, trial.rests = -math.inf, -math.inf, False
    seconds = driving = 0.0
    if target.place != NONE:
        seconds, km = leg(problem.metric, trial.place, target.place)
        if target.request == NONE:
            driving = driving_home(problem, vehicle, seconds, trial.time)
        else:
            driving = driving_for(
                problem, seconds, trial.time, -math.inf if target.follows_a_rider else target.earliest
            )
        trial.cost += driving * problem.rates.drive_second + km * problem.rates.km
        trial.time = after_driving(problem.traffic, trial.time, seconds)
        trial.place, trial.kwh = target.place, trial.kwh - km * vehicle.kwh_per_km
        if trial.time > target.latest + TIME_EPSILON or trial.kwh < vehicle.reserve - KWH_EPSILON:
            return False
    trial.cost += max(0.0, trial.time - hop.unhurried) * problem.rates.idle_second
    trial.suffices = trial.kwh >= target.enough - KWH_EPSILON
    survives = trial.kwh >= target.survives - KWH_EPSILON
    if target.request == NONE:
        _finish(problem, work, vehicle)
        return survives
    request = problem.requests[target.request]
    begin = max(trial.time, request.earliest)
    service = request.service + (0.0 if trial.site == request.site else request.setup)
    trial.time, trial.site = begin + service, request.site
    trial.cost += delay_cost(request, begin) + detour_cost(problem, vehicle, request, begin, trial.time)
    drive(problem, vehicle, trial, request.ride_seconds, request.ride_km)
    if trial.time > vehicle.closes + TIME_EPSILON or trial.kwh < vehicle.reserve - KWH_EPSILON:
        return False
    if _misses_a_break(work, vehicle, trial):
        return False
    trial.place = request.finish
    trial.cost += (0.0 if trial.has_served else vehicle.fee) - request.revenue - request.priority
    trial.cost -= problem.rates.change_penalty if request.last_vehicle == hop.vehicle else 0.0
    trial.has_served = True
    trial.load += 0.0 if request.has_dropoff else request.load
    admit(work, hop.step)
    if may_wait(problem) and target.in_time > begin and not target.follows_a_rider:
        later, saved = later_pickup(problem, request, seconds, driving, begin, target.in_time)
        if later > begin:
            trial.cost += delay_cost(request, later) - delay_cost(request, begin) - saved
            trial.cost += (later - begin) * problem.rates.idle_second
            trial.cost += detour_cost(problem, vehicle, request, later, later + service)
            trial.cost -= detour_cost(problem, vehicle, request, begin, begin + service)
            trial.begin = later
            trial.time = after_driving(problem.traffic, later + service, request.ride_seconds)
            if not _misses_a_break(work, vehicle, trial):
                admit(work, hop.step)
    return survives


@inlined
def _misses_a_break(work: Workspace, vehicle: VehicleRow, label: Label) -> bool:
    is_due = label.next_break < vehicle.breaks_end
    return is_due and label.time > work.breaks[label.next_break].latest + TIME_EPSILON


@inner
def stay_home(problem: Problem, work: Workspace, vehicle: int) -> None:
    work.labels[TRIAL] = work.labels[START]
    work.labels[TRIAL].parent, work.labels[TRIAL].stays_home = START, True
    _finish(problem, work, problem.vehicles[vehicle])


@inner
def _finish(problem: Problem, work: Workspace, vehicle: VehicleRow) -> None:
    """Settle the trial label's accounts, and keep it if it is the best ending so far."""
    trial, best = work.labels[TRIAL], work.labels[BEST]
    may_owe = trial.next_break < vehicle.breaks_end and (vehicle.has_begun or not trial.stays_home)
    if may_owe and owes_break(vehicle, work.breaks[trial.next_break], trial.time):
        return
    in_reach = -math.inf
    if trial.time < vehicle.reach_until:
        in_reach = vehicle.reserve + vehicle.kwh_per_km * problem.reach_km[trial.place]
    keep = max(vehicle.final_kwh, in_reach, level_worth(problem.rates, vehicle, trial.price))
    trial.returned = max(0.0, min(trial.returnable, trial.kwh - keep))
    trial.kwh -= trial.returned
    trial.short = max(0.0, vehicle.final_kwh - trial.kwh)
    trial.out_of_reach = trial.kwh < in_reach - KWH_EPSILON
    trial.cost += missing_charge_cost(problem.rates, vehicle, trial.kwh) - trial.returned * trial.price
    trial.cost += problem.end_cost[trial.place] if vehicle.end == NONE else 0.0
    trial.cost += problem.rates.out_of_reach if trial.out_of_reach else 0.0
    if trial.short < best.short - KWH_EPSILON or (
        trial.short < best.short + KWH_EPSILON and trial.cost < best.cost - 1e-9
    ):
        work.labels[BEST] = trial
