"""Driving a label to its next step: a request, or the end of the route."""

import math

from dispatcher.model.units import Km, Seconds
from dispatcher.planning.charging.labels import BEST, START, TRIAL, Hop, Label, Workspace, admit
from dispatcher.planning.compiled.jit import inlined, inner
from dispatcher.planning.compiled.table import NONE
from dispatcher.planning.problem.energy_prices import lack, level_worth
from dispatcher.planning.problem.tables import CRUMB, Problem, VehicleRow
from dispatcher.planning.problem.travel import SLACK, after_driving, leg


@inlined
def drive(problem: Problem, car: VehicleRow, label: Label, seconds: Seconds, km: Km) -> None:
    arrive = after_driving(problem.traffic, label.time, seconds)
    label.cost += (arrive - label.time) * problem.rates.drive_second + km * problem.rates.km
    label.time, label.kwh = arrive, label.kwh - km * car.kwh_per_km


@inner
def arrive(problem: Problem, work: Workspace, hop: Hop, source: int) -> bool:
    """Extend `source` straight to the hop's step. Returns whether it gets there fit to carry on."""
    car, trial, target = problem.vehicles[hop.vehicle], work.labels[TRIAL], work.steps[hop.step]
    work.labels[TRIAL] = work.labels[source]
    trial.parent, trial.request, trial.charger, trial.returned = source, target.request, NONE, 0.0
    if target.place != NONE:
        seconds, km = leg(problem.metric, trial.place, target.place)
        drive(problem, car, trial, seconds, km)
        trial.place = target.place
        if trial.time > target.latest + SLACK or trial.kwh < car.reserve - CRUMB:
            return False
    trial.cost += max(0.0, trial.time - hop.unhurried) * problem.rates.idle_second
    trial.suffices = trial.kwh >= target.enough - CRUMB
    survives = trial.kwh >= target.survives - CRUMB
    if target.request == NONE:
        _finish(problem, work, car)
        return survives
    job = problem.requests[target.request]
    trial.cost += max(0.0, trial.time - job.earliest) * job.impatience
    trial.time = max(trial.time, job.earliest) + job.service
    drive(problem, car, trial, job.ride_seconds, job.ride_km)
    if trial.time > car.closes + SLACK or trial.kwh < car.reserve - CRUMB:
        return False
    trial.place = job.finish
    trial.cost += (0.0 if trial.has_served else car.fee) - job.revenue - job.priority
    trial.cost -= problem.rates.loyalty if job.keeper == hop.vehicle else 0.0
    trial.has_served = True
    trial.load += 0.0 if job.has_dropoff else job.load
    admit(work, hop.step)
    return survives


@inner
def stay_home(problem: Problem, work: Workspace, vehicle: int) -> None:
    work.labels[TRIAL] = work.labels[START]
    work.labels[TRIAL].parent, work.labels[TRIAL].stays_home = START, True
    _finish(problem, work, problem.vehicles[vehicle])


@inner
def _finish(problem: Problem, work: Workspace, car: VehicleRow) -> None:
    """Settle the trial label's accounts, and keep it if it is the best ending so far."""
    trial, best = work.labels[TRIAL], work.labels[BEST]
    in_reach = -math.inf
    if trial.time < car.reach_until:
        in_reach = car.reserve + car.kwh_per_km * problem.reach_km[trial.place]
    keep = max(car.final_kwh, in_reach, level_worth(problem.rates, car, trial.price))
    trial.returned = max(0.0, min(trial.returnable, trial.kwh - keep))
    trial.kwh -= trial.returned
    trial.short = max(0.0, car.final_kwh - trial.kwh)
    trial.out_of_reach = trial.kwh < in_reach - CRUMB
    trial.cost += lack(problem.rates, car, trial.kwh) - trial.returned * trial.price
    trial.cost += problem.remoteness[trial.place] if car.end == NONE else 0.0
    trial.cost += problem.rates.out_of_reach if trial.out_of_reach else 0.0
    if trial.short < best.short - CRUMB or (
        trial.short < best.short + CRUMB and trial.cost < best.cost - 1e-9
    ):
        work.labels[BEST] = trial
