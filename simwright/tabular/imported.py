from simwright.tabular.limits import ImportedRun

__all__ = ["ImportedRun"]
