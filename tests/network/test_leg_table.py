import numpy as np
import pytest

from dispatcher import InputError
from dispatcher.network.leg_table import LegTable, metric_of


def test_a_small_table_does_not_push_out_the_large_one():
    measured = []

    def measure(origins, destinations):
        measured.append(len(origins) * len(destinations))
        apart = np.abs(np.subtract.outer(destinations, origins))
        return np.dstack((60.0 * apart, apart))

    table, all_places = LegTable(measure), list(range(20))
    whole = table.between(all_places, all_places)
    assert table.between([3, 50], [3, 50])[0, 1].tolist() == [2820, 47]
    assert (table.known(50, 3).km, table.known(1, 19).km, table.known(50, 1)) == (47, 18, None)
    assert (table.between(all_places, all_places) == whole).all()
    assert sum(measured) == 400 + 3


def test_a_table_that_no_machine_could_hold_is_refused_before_it_is_begun():
    with pytest.raises(InputError, match="1,000,000 different places would take 16,000 GB"):
        metric_of(range(10**6), 10**6, table=None)


def test_the_large_table_follows_the_fleet_down_from_its_peak():
    measured = []

    def measure(origins, destinations):
        measured.append(len(origins) * len(destinations))
        return np.zeros((len(destinations), len(origins), 2))

    table = LegTable(measure)
    for places in (range(100), range(200, 260), range(200, 202), range(200, 260)):
        table.between(list(places), list(places))
    assert sum(measured) == 100**2 + 60**2
