"""Measure each published method beside its paper's figure, and write docs/benchmark-papers.md."""

import argparse
import importlib

from benchmarks.page import DOCS, write_section

SECTIONS = ("joshi", "guikema", "hedlund", "kabirian", "april", "selection")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.papers", description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)}; by default all")
    for name in parser.parse_args().sections or SECTIONS:
        if name not in SECTIONS:
            parser.error(f"there is no section {name!r}")
        section = importlib.import_module(f"benchmarks.papers.{name}").section()
        write_section(DOCS / "benchmark-papers.md", section)
        print(section, flush=True)


if __name__ == "__main__":
    main()
