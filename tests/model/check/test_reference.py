"""docs/reference/plan.md stays true."""

import json
import re
import tomllib
from pathlib import Path
from typing import get_args

import pytest

from dispatcher.files.plan.document import load_plan
from dispatcher.files.scenario.loading import load_scenario
from dispatcher.model.check import check
from dispatcher.model.check.verdict import Rule

PAGE = (Path(__file__).parents[3] / "docs/reference/plan.md").read_text(encoding="utf-8")


def example(language):
    return PAGE.partition(f"```{language}\n")[2].partition("```")[0]


def test_the_example_is_valid_and_costs_what_the_page_says():
    verdict = check(load_scenario(tomllib.loads(example("toml"))), load_plan(json.loads(example("json"))))
    assert verdict.violations == ()
    assert verdict.objective == pytest.approx(-25.1)


def test_the_page_lists_every_rule():
    listed = re.findall(r"^\| `(\w+)` \|", PAGE.partition("### Rules")[2], flags=re.MULTILINE)
    assert set(listed) - {"rule"} == set(get_args(Rule))
