"""Check the promises about untidy models by Monte Carlo, and write docs/benchmark-trust.md."""

from benchmarks.page import write_sections

SECTIONS = ("false_alarms", "coverage", "warm", "regions")

if __name__ == "__main__":
    write_sections("benchmarks.trust", SECTIONS, "benchmark-trust.md", __doc__)
