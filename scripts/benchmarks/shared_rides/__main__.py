"""Measures shared rides, has the checker judge every plan, and prints Markdown.

The cases are read from DISPATCHER_DATA (default ../shared), and the peers come with the extra `peers`.
Run it on an otherwise idle machine.
"""

import argparse

from scripts.benchmarks.peers.__main__ import positive
from scripts.benchmarks.peers.reporting import print_versions
from scripts.benchmarks.shared_rides.parts import PARTS, Options
from scripts.support.data import CASES


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m scripts.benchmarks.shared_rides", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)} [all]")
    parser.add_argument("--seconds", type=positive, default=10.0, help="for each solver on each case [10]")
    parser.add_argument("--only", default="*", help="a pattern for the cases' names, such as 'lr1*' [*]")
    parser.add_argument("--no-peers", action="store_true", help="leave out the other solvers")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"there is no part {min(unknown)}. Choose from {', '.join(PARTS)}.")
    if not CASES.is_dir():
        parser.error("set DISPATCHER_DATA to the folder that holds the reference cases.")
    print_versions()
    for part in options.parts or PARTS:
        PARTS[part](Options(options.seconds, options.only, not options.no_peers))


if __name__ == "__main__":
    main()
