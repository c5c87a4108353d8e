"""Orders of requests as orders of visits."""

from collections import Counter
from collections.abc import Sequence

from dispatcher.planning.problem.visits import PICKUP, Visits


class VisitOrders:
    def __init__(self, visits: Visits) -> None:
        self.requests, self.aboard = len(visits.rows) // 2, visits.aboard
        self.is_ride: list[bool] = (visits.rules.roles["role"][: self.requests] == PICKUP).tolist()

    def visits(self, vehicle: int, order: Sequence[int]) -> list[int]:
        """What is aboard and not in `order` is set down first."""
        return self.with_offsets(vehicle, order)[0]

    def with_offsets(self, vehicle: int, order: Sequence[int]) -> tuple[list[int], list[int]]:
        """Also how many visits come before each position of `order`, and before its end."""
        times, seen = Counter(order), set[int]()
        visits = [request for request in self.aboard[vehicle] if request not in times]
        offsets = [len(visits)]
        for request in order:
            if request not in seen:
                visits.append(request)
            if self.is_ride[request] and (request in seen or times[request] == 1):
                visits.append(self.requests + request)
            seen.add(request)
            offsets.append(len(visits))
        return visits, offsets
