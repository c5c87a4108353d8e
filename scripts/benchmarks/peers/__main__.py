"""Runs us beside other solvers, has the checker judge every plan, and prints Markdown.

The cases are read from DISPATCHER_DATA (default ../shared), and the peers come with the extra `peers`.
Run it on an otherwise idle machine.
"""

import argparse
import math

from scripts.benchmarks.peers.comparisons import BUDGETS, PARTS
from scripts.benchmarks.peers.reporting import print_versions
from scripts.support.data import CASES


def positive(text: str) -> float:
    if not 0 < (number := float(text)) < math.inf:
        raise ValueError(text)
    return number


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m scripts.benchmarks.peers", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)} [all]")
    parser.add_argument("--scale", type=positive, default=1.0, help="multiplies every budget [1]")
    budgets = parser.add_argument_group("budgets", "Seconds for each solver on each case.")
    for name, seconds in BUDGETS.items():
        budgets.add_argument(
            f"--{name}", dest=name, type=positive, default=seconds, metavar="S", help=f"[{seconds}]"
        )
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"there is no part {min(unknown)}. Choose from {', '.join(PARTS)}.")
    if not CASES.is_dir():
        parser.error("set DISPATCHER_DATA to the folder that holds the reference cases.")
    print_versions()
    for part in options.parts or PARTS:
        PARTS[part]({name: options.scale * getattr(options, name) for name in BUDGETS})


if __name__ == "__main__":
    main()
