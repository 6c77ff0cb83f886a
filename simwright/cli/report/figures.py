"""Numbers, settings and verdicts as people read them."""

import json
import math
from typing import Any

from rich.text import Text

from simwright.client import Json

_DIGITS = 5
_VOIDING = ("seed_ignored", "not_deterministic", "rare_outcomes", "constant_objective")
_VERDICTS = {"feasible": ("met", "green"), "infeasible": ("NOT met", "red")}


def format_runs(count: int) -> str:
    return f"{count:,} run{'' if count == 1 else 's'}"


def format_number(value: float | None, digits: int = _DIGITS) -> str:
    if value is None:
        return "unknown"
    return f"{value:,.0f}" if 10**digits <= abs(value) < 1e9 else f"{value:,.{digits}g}"


def format_value(value: Any) -> str:
    """In full, since the user will set it."""
    if isinstance(value, list):
        return ", ".join(map(format_value, value))
    return value if isinstance(value, str) else json.dumps(value)


def format_bounds(figure: Json, level: bool = True, digits: int = _DIGITS) -> str:
    low, high = figure["low"], figure["high"]
    if low is None:
        return "" if high is None else f"at most {format_number(high, digits)}"
    if high is None:
        return f"at least {format_number(low, digits)}"
    if low == high:
        return "exact"
    suffix = f" ({100 * figure['confidence']:g}%)" if level and figure.get("confidence") else ""
    digits = next((n for n in range(digits, 17) if format_number(low, n) != format_number(high, n)), 17)
    return f"{format_number(low, digits)} to {format_number(high, digits)}{suffix}"


def format_figure(figure: Json, signed: bool = False, gap: str = " ") -> str:
    """For a table's cell: the estimate, and its interval in brackets."""
    bounds, estimate = format_bounds(figure, level=False, digits=4), figure["estimate"]
    plus = "+" if signed and (estimate or 0) > 0 else ""
    return plus + format_number(estimate) + (f"{gap}({bounds})" if bounds and not is_exact(figure) else "")


def is_exact(figure: Json) -> bool:
    """Whether its interval is only that of rounding."""
    low, high = figure["low"], figure["high"]
    return low is not None and high is not None and math.isclose(low, high, rel_tol=1e-12)


def format_settings(x: Json) -> str:
    shown = {
        name: f"[{format_value(v)}]" if isinstance(v, list) else format_value(v) for name, v in x.items()
    }
    return ", ".join(f"{name}={value}" for name, value in shown.items())


def verdict(constraints: list[Json]) -> Text:
    """Of all the constraints together."""
    found = {constraint["feasibility"] for constraint in constraints}
    worst = next((word for word in ("infeasible", "undecided") if word in found), "feasible")
    return Text(*_VERDICTS.get(worst, (worst, "yellow")))


def is_voided(figures: list[Json], result: Json) -> bool:
    """Whether a warning has cost one of these figures its bounds."""
    warned = any(warning["code"] in _VOIDING for warning in result.get("warnings", []))
    return warned and any(figure["low"] is None and figure["high"] is None for figure in figures)


def goals(problem: Json) -> list[str]:
    """Each objective with its sense, as in "minimize mean(wait)"."""
    objectives = problem.get("objectives") or [problem]
    return [f"{s} {each[s]}" for each in objectives for s in ("minimize", "maximize") if each.get(s)]
