import pickle
from dataclasses import replace
from multiprocessing import Pipe

import dispatcher
from dispatcher.files.scenario.bundled import STARTER
from dispatcher.horizon.horizon import Horizon
from dispatcher.model.events import Booked, Cancelled, NewVehicle
from dispatcher.service.jobs import Job
from dispatcher.service.solving.differences import Channel


def test_a_memory_arrives_whole_and_in_order_whichever_end_has_changed_it():
    scenario = dispatcher.load(STARTER)
    ends, horizon = [Channel(each) for each in Pipe()], Horizon(scenario)
    first, *others = scenario.requests
    events = [
        *map(Booked, scenario.requests),
        Cancelled(first.id, scenario.start),
        NewVehicle(replace(scenario.vehicles[0], id="new"), scenario.start),
        Booked(first),
    ]
    for turn, event in enumerate(events):
        horizon.apply(event)
        horizon.tick(scenario.start + turn)
        ends[turn % 2].send(Job(horizon.memory, 0.0, turn))
        arrived = ends[1 - turn % 2].receive().memory
        assert (arrived, list(arrived.book)) == (horizon.memory, list(horizon.memory.book))
        horizon.memory = arrived
    assert list(arrived.book) == [each.id for each in (*others, first)]


def test_what_has_not_changed_is_not_sent_again():
    scenario = dispatcher.load(STARTER)
    (ours, theirs), horizon = Pipe(), Horizon(scenario)
    for request in scenario.requests:
        horizon.apply(Booked(request))
    horizon.tick(scenario.start)
    channel = Channel(ours)
    for _ in range(2):
        channel.send(Job(pickle.loads(pickle.dumps(horizon.memory)), 0.0, 0))
    assert [b"Stop" in theirs.recv_bytes() for _ in range(2)] == [True, False]
