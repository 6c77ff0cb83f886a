"""Run what is missing of the comparison with other optimizers, and write docs/benchmark-field.md."""

import argparse
import os
import sys

from benchmarks.field import runner
from benchmarks.field.cases import CASES
from benchmarks.field.journal import Journal
from benchmarks.field.methods import METHODS, absent_libraries, plan
from benchmarks.field.report import write_page

INSTALL = "install the `benchmark` extra: pip install -e '.[benchmark]'"


def count(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be at least 1")
    return int(text)


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.field", description=__doc__)
    for flag, names in (("--methods", METHODS), ("--cases", tuple(CASES))):
        parser.add_argument(
            flag, nargs="+", choices=names, default=names, metavar="NAME", help=", ".join(names)
        )
    parser.add_argument("--seeds", type=count, default=10, help="runs on each SimOpt problem (10)")
    parser.add_argument("--other-seeds", type=count, default=10, help="runs on each other problem (10)")
    parser.add_argument(
        "--processes", type=count, default=os.cpu_count() or 1, help="runs at a time (one a core)"
    )
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument(
        "--page-only", action="store_true", help="run nothing; write the page from the stored runs"
    )
    mode.add_argument("--redo", action="store_true", help="discard the chosen runs and make them again")
    return parser.parse_args()


def main() -> None:
    given, journal = _arguments(), Journal()
    if not given.page_only:
        tasks = plan(given.methods, given.cases, given.seeds, given.other_seeds)
        tasks = tasks if given.redo else journal.missing(tasks)
        for task in tasks:
            if absent := absent_libraries(task):
                sys.exit(f"{task.method} on {task.case} needs {' and '.join(absent)}; {INSTALL}")
        if given.redo:
            journal.forget(tasks)
        runner.run(tasks, journal, given.processes)
    try:
        print(f"Wrote {write_page(journal)}")
    except ModuleNotFoundError as error:
        sys.exit(f"The runs are kept, but the page needs {error.name}; {INSTALL}")


if __name__ == "__main__":
    main()
