"""Run what is missing of the comparison with other optimizers, update its cells, and write docs/benchmarks/field.md."""

import argparse
import importlib.util
import math
import sys

from benchmarks.field import cells, curves, report, runner
from benchmarks.field.cases import CASES, GROUPS
from benchmarks.field.journal import Journal
from benchmarks.field.methods import METHODS, REGIME_SEEDS, SEEDS, absent_libraries, plan
from benchmarks.field.standings import Standings

INSTALL = "install the `benchmark` extra: pip install -e '.[benchmark]'"


def count(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be at least 1")
    return int(text)


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.field", description=__doc__)
    for flag, names in (("--methods", METHODS), ("--cases", (*GROUPS, *CASES))):
        parser.add_argument(
            flag, nargs="+", choices=names, default=names, metavar="NAME", help=", ".join(names)
        )
    parser.add_argument("--seeds", type=count, help=f"for each cell ({SEEDS}; {REGIME_SEEDS} in the regimes)")
    parser.add_argument("--processes", type=count, default=2, help="runs at a time (2)")
    parser.add_argument("--minutes", type=float, default=math.inf, help="start no run after this long")
    parser.add_argument("--usual-settings", action="store_true", help="do not search the peers' settings")
    parser.add_argument("--service", action="store_true", help="run Simwright's engines through the service")
    parser.add_argument("--curves", action="store_true", help="also score and draw the progress of the runs")
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--page-only", action="store_true", help="run nothing; use the runs that have finished")
    mode.add_argument("--redo", action="store_true", help="discard the chosen runs and make them again")
    given = parser.parse_args()
    given.cases = [case for name in given.cases for case in GROUPS.get(name, [name])]
    return given


def _run(given: argparse.Namespace, journal: Journal) -> None:
    tasks = plan(given.methods, given.cases, given.seeds, given.usual_settings)
    tasks = tasks if given.redo else journal.missing(tasks)
    for method, case in dict.fromkeys((task.method, task.case) for task in tasks):
        if absent := absent_libraries(method, case):
            sys.exit(f"{method} on {case} needs {' and '.join(absent)}; {INSTALL}")
    if given.redo:
        journal.forget(tasks)
    runner.run(tasks, journal, given.processes, given.service, given.minutes)


def main() -> None:
    given, journal = _arguments(), Journal()
    if given.curves and not importlib.util.find_spec("matplotlib"):
        sys.exit(f"--curves needs matplotlib; {INSTALL}")
    if not given.page_only:
        _run(given, journal)
    chosen = {
        task: made
        for task, made in journal.read().items()
        if task.case in given.cases and (task.method in given.methods or not CASES[task.case].has_best)
    }
    runs = cells.score(journal.folder, chosen)
    kept, held = cells.merge(cells.read(), cells.summarize(runs))
    cells.write(kept)
    for cell in held:
        reason = (
            "the stored cell has more seeds" if CASES[cell.case].has_best else "run every method of its row"
        )
        print(f"{cell.method} on {cell.case} ({cell.figure:.2f}%) is not on the page: {reason}")
    standings = Standings(kept)
    progress = curves.measure(journal.folder, runs, standings) if given.curves else None
    print(f"Wrote {report.write_page(standings, progress)}")


if __name__ == "__main__":
    main()
