"""Figures taken from the rows of a run, and set against a limit."""

import math
from typing import Any

from harness import Row

Rows = list[Row]


def select(rows: Rows, **wanted: Any) -> Rows:
    return [row for row in rows if all(row.get(key) == value for key, value in wanted.items())]


def figure(rows: Rows, key: str, **wanted: Any) -> float:
    """The sum of a figure over the rows that match. NaN, which meets no target, if one failed."""
    return float(sum(row.get(key, math.nan) for row in select(rows, **wanted) or [{}]))


def best(rows: Rows, key: str, **wanted: Any) -> float:
    """The least of a figure over the turns that match."""
    return min(figure([row], key) for row in select(rows, **wanted))


def judged(measure: str, found: float, sign: str, limit: float, form: str = "{:.3g}") -> Row:
    met = found <= limit if sign == "≤" else found >= limit
    return {
        "measure": measure,
        "target": f"{sign} {form.format(limit)}",
        "figure": "did not finish" if math.isnan(found) else form.format(found),
        "verdict": "met" if met else "missed",
    }


def worst(measure: str, found: dict[str, float], limit: float, form: str) -> Row:
    """Judge the largest of several figures, and name every case that is over the limit."""
    ranked = sorted(found, key=lambda case: -math.inf if math.isnan(found[case]) else -found[case])
    row = judged(measure, found[ranked[0]], "≤", limit, form)
    over = [case for case in ranked if not found[case] <= limit]
    each = {c: judged(c, found[c], "≤", limit, form)["figure"] for c in over}
    return row | {"figure": f"{row['figure']} ({ranked[0]})", "over": each or None}


def on(machines: int) -> str:
    return "one machine" if machines == 1 else f"{machines} machines"


def sorts(rows: Rows, n: int, **wanted: Any) -> float:
    return figure(rows, "seconds", jobs=n, **wanted) / figure(rows, "unit", jobs=n, **wanted)
