import pytest

from tests.on_a_line import checked
from tests.planning.visits.scenarios import anything_with_rules


@pytest.mark.parametrize("seed", range(40))
def test_every_method_keeps_every_rule(seed, tmp_path):
    scenario = anything_with_rules(seed, tmp_path)
    for method in ("auto", "ilp", "tlp", "nearest"):
        checked(scenario, method=method)
