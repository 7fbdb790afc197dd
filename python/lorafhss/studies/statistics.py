"""Confidence intervals and thresholds."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

Counts = Mapping[str, Any]  # "trials", "errors", and whatever else a study adds up
Row = dict[str, Any]
Z_95 = 1.959964


def total(parts: Iterable[Counts], key: str) -> Any:
    return sum(part.get(key, 0) for part in parts)


def error_interval(parts: Sequence[Counts]) -> tuple[float, float]:
    """Wilson's 95% interval, widened where the parts differ more than independent trials would."""
    trials, errors = total(parts, "trials"), total(parts, "errors")
    if not trials:
        return 0.0, 1.0
    rate = errors / trials
    if len(parts) > 2 and 0 < rate < 1:
        scatter = (
            sum((part["errors"] - rate * part["trials"]) ** 2 for part in parts)
            * len(parts)
            / (len(parts) - 1)
        )
        trials /= max(1, scatter / (trials * rate * (1 - rate)))
    pull = Z_95**2 / trials
    centre, reach = (
        (rate + pull / 2) / (1 + pull),
        math.sqrt(pull * rate * (1 - rate) + pull**2 / 4) / (1 + pull),
    )
    return (centre - reach if errors else 0.0), (centre + reach if rate < 1 else 1.0)


def success(parts: Sequence[Counts], name: str) -> Row:
    """The share of trials without error, and its interval."""
    low, high = error_interval(parts)
    trials = total(parts, "trials")
    return {
        name: 1 - total(parts, "errors") / trials if trials else None,
        f"{name}_low": 1 - high,
        f"{name}_high": 1 - low,
    }


def curves(rows: Iterable[Row], axes: Iterable[str], x: str) -> list[list[Row]]:
    """The rows that differ only in `x`, in its order."""
    others, grouped = [axis for axis in axes if axis != x], dict[tuple[Any, ...], list[Row]]()
    for row in rows:
        grouped.setdefault(tuple(row[axis] for axis in others), []).append(row)
    return [sorted(curve, key=lambda row: row[x]) for curve in grouped.values()]


def crossing(
    xs: Sequence[float], ys: Sequence[float | None], target: float, logarithmic: bool = False
) -> float | None:
    """Where a curve first passes the target, between its points. None if it does not."""
    for x0, x1, y0, y1 in zip(xs, xs[1:], ys, ys[1:], strict=False):
        if y0 is None or y1 is None or y0 == y1 or not min(y0, y1) <= target <= max(y0, y1):
            continue
        if logarithmic and min(y0, y1) > 0:
            return x0 + (x1 - x0) * math.log(target / y0) / math.log(y1 / y0)
        return x0 + (x1 - x0) * (target - y0) / (y1 - y0)
    return None


def mark_crossings(
    rows: list[Row], axes: Iterable[str], x: str, y: str, target: float, name: str, logarithmic: bool = False
) -> None:
    for curve in curves(rows, axes, x):
        found = crossing([row[x] for row in curve], [row[y] for row in curve], target, logarithmic)
        for row in curve:
            row[name] = found
