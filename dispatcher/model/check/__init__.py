"""The plan checker: which rules a plan breaks, and what it truly costs. See docs/reference/plan.md.

It does its own arithmetic for traffic, tariffs and charge curves. That repeats the planners on
purpose: a mistake shared with them would pass unseen.
"""

from dispatcher.model.check.audit import check
from dispatcher.model.check.verdict import Verdict, Violation

__all__ = ["Verdict", "Violation", "check"]
