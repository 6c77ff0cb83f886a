"""Check the promises about untidy models by Monte Carlo, and write docs/benchmarks/trust.md."""

from benchmarks.page import write_sections

SECTIONS = ("false_alarms", "coverage", "confirmation", "across_jobs", "warm", "learning", "regions")

if __name__ == "__main__":
    write_sections("benchmarks.trust", SECTIONS, "benchmarks/trust.md", __doc__)
