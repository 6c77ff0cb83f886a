"""Measure Simwright's fronts again, and keep the peers' cells: python -m benchmarks.questions.own_fronts

It needs none of the peers' libraries, and carries on where it stopped. The peers' means are read from the
page, so the ratios rest on their rounded values.
"""

import statistics
from collections.abc import Mapping

from benchmarks.page import DOCS, mean_and_error, table, write_section
from benchmarks.questions import fronts
from benchmarks.questions.front_cases import CASES
from benchmarks.questions.front_scores import scorer
from benchmarks.resume import kept

PAGE = DOCS / "benchmarks/questions.md"
OWN = 2
"""The place of Simwright's column. The peers' follow it."""


def _ratio(own: Mapping[str, float], peer: Mapping[str, float], whole: bool) -> str:
    def mean(missed: Mapping[str, float]) -> float:
        volumes = {name: scorer(CASES[name]).attainable * (1 - missed[name] / 100) for name in peer}
        return statistics.geometric_mean(
            max(*fronts.missed(name, [volume], whole), fronts.LEAST_MISSED)
            for name, volume in volumes.items()
        )

    return f"{mean(own) / mean(peer):.2f}"


def with_own_cells(old: str, missed: Mapping[str, list[float]]) -> str:
    """The table of hypervolumes, with Simwright's column and the ratios made from each case's `missed`."""
    headings, _, *rows, usual, whole = (line[2:-2].split(" | ") for line in old.splitlines())
    for row in rows:
        row[OWN] = mean_and_error(missed[row[0]])
    own = {name: statistics.fmean(values) for name, values in missed.items()}
    for column in range(OWN + 1, len(headings)):
        peer = {row[0]: float(row[column].split()[0]) for row in rows if "±" in row[column]}
        usual[column], whole[column] = _ratio(own, peer, False), _ratio(own, peer, True)
    return table(headings, [*rows, usual, whole])


def tables(page: str) -> tuple[str, str, str]:
    """The section on fronts, its table of hypervolumes and its table of coverage."""
    section = "## Fronts" + page.partition("\n## Fronts")[2].partition("\n## ")[0].rstrip()
    volumes, coverage = (part for part in section.split("\n\n") if part.startswith("|"))
    return section, volumes, coverage


def main() -> None:
    section, volumes, coverage = tables(PAGE.read_text(encoding="utf-8"))
    rows = {}
    for key in fronts.keys():  # noqa: SIM118
        if key[1] == fronts.OURS:
            rows[key] = kept(fronts.attempt, key)
            print(f"{key[0]}, seed {key[3]}: {rows[key]['seconds']:.1f} s", flush=True)
    found = fronts.volumes(rows)[fronts.OURS]
    missed = {name: fronts.missed(name, values) for name, (_, values) in found.items()}
    section = section.replace(volumes, with_own_cells(volumes, missed))
    headings = coverage.splitlines()[0][2:-2].split(" | ")
    section = section.replace(coverage, table(headings, fronts._coverage(rows)))
    write_section(PAGE, section)
    print(section)


if __name__ == "__main__":
    main()
