"""The command handler. Commands that are waiting share one commit, and no `ok` leaves before it."""

import json
import sqlite3
from typing import NamedTuple

from dispatcher.files.times import find_zone, format_time
from dispatcher.service import statuses
from dispatcher.service.commands import parsing
from dispatcher.service.commands.parsing import Command, RefusalError
from dispatcher.service.logs import log
from dispatcher.service.monitoring import Monitor
from dispatcher.service.sockets import Incoming
from dispatcher.service.state.store import Changes, StateStore
from dispatcher.service.updates.publisher import Publisher, with_raw


class Batch(NamedTuple):
    commands: list[Command | RefusalError]
    """Each is done, if it is an order."""
    changes: Changes
    storage_error: str | None


class CommandHandler:
    def __init__(self, store: StateStore, publisher: Publisher, monitor: Monitor) -> None:
        self._store, self._publisher, self._monitor = store, publisher, monitor
        self._timezone = store.scenario.timezone

    def carry_out(self, incoming: list[Incoming]) -> Batch:
        read = [self._read(each) for each in incoming]
        done = list(read)
        while True:
            culprit = None
            try:
                with self._store.changing() as changes:
                    self._store.book_from_scenario(changes)
                    for index, command in enumerate(read):
                        culprit = index
                        done[index] = self._execute(command, changes)
                    culprit = None
                return Batch(done, changes, None)
            except sqlite3.Error as error:
                why = (
                    f"The journal cannot be written ({error}), so nothing was changed. Free some disk space."
                )
                refusal = RefusalError("storage", why)
                return Batch(
                    [refusal if isinstance(each, parsing.Order) else each for each in read], Changes(), why
                )
            except Exception as error:
                if culprit is None:
                    raise
                read[culprit] = _internal(error)  # and the rest again, from the state before

    def reply(self, command: Command | RefusalError) -> bytes:
        kind = "refused" if isinstance(command, RefusalError) else command.type
        try:
            answer = command if isinstance(command, RefusalError) else self._answer(command)
        except RefusalError as refusal:
            answer = refusal
        except Exception as error:
            answer = _internal(error)
        if isinstance(answer, bytes):
            self._monitor.commands.labels(kind, "ok").inc()
            return answer
        self._monitor.commands.labels(kind, answer.code).inc()
        return json.dumps({"ok": False, "error": {"code": answer.code, "message": str(answer)}}).encode()

    def _read(self, incoming: Incoming) -> Command | RefusalError:
        if incoming.access is None:
            return RefusalError("forbidden", "This key is no longer allowed.")
        try:
            command = parsing.parse(incoming.frames, find_zone(self._timezone))
        except RefusalError as refusal:
            return refusal
        except Exception as error:
            return _internal(error)
        if incoming.access == "read-only" and isinstance(command, parsing.Order):
            return RefusalError("forbidden", "This key is read-only: it may ask for a snapshot or a status.")
        return command

    def _execute(self, command: Command | RefusalError, changes: Changes) -> Command | RefusalError:
        try:
            if isinstance(command, parsing.Order):
                self._store.execute(command, changes)
        except RefusalError as refusal:
            return refusal
        return command

    def _answer(self, command: Command) -> bytes:
        store = self._store
        if isinstance(command, parsing.Snapshot):
            return self._snapshot(command.finished)
        reply: dict[str, object] = {"ok": True, "number": store.number}
        if isinstance(command, parsing.Status):
            if entry := store.memory.book.get(command.id):
                reply["request"] = statuses.of_entry(entry, self._timezone)
            elif outcome := store.journal.outcome_of(command.id):
                reply["request"] = statuses.of_outcome(outcome)
            else:
                raise RefusalError("not_found", f"There is no request {command.id!r}.")
        return json.dumps(reply).encode()

    def _snapshot(self, finished: int) -> bytes:
        store, memory, zone = self._store, self._store.memory, self._timezone
        self._publisher.expect_subscriber()
        requests = [json.dumps(statuses.of_entry(entry, zone)) for entry in memory.book.values()]
        requests += store.journal.latest_statuses(finished)
        charges = statuses.charges_at(memory)
        document = {
            "ok": True,
            "run": self._publisher.run,
            "seq": self._publisher.seq,
            "time": format_time(store.clock.now(), zone),
            "clock": "follow" if store.clock.follows else "wall",
            "covers": store.covers,
            "vehicles": [statuses.of_vehicle(state, zone) for state in memory.fleet.values()],
            "chargers": [
                statuses.of_charger(each, charges[id], zone) for id, each in memory.chargers.items()
            ],
        }
        return with_raw(document, plan=store.plan or "null", requests=f"[{', '.join(requests)}]")


def _internal(error: Exception) -> RefusalError:
    log.error("a command hit a bug", exc_info=error)
    return RefusalError(
        "internal", f"The daemon could not handle this ({type(error).__name__}), and changed nothing."
    )
