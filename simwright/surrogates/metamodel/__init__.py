"""One model of each statistic, in its own units, to which the problem's formulas are then applied."""
