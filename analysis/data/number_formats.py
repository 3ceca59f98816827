"""Numbers and lists as they are written for people."""

import math
from collections.abc import Collection, Iterable
from typing import SupportsFloat

import numpy as np

NOTHING = "–"


def with_error(value: SupportsFloat, error: SupportsFloat, digits: int = 3) -> str:
    """'0.412 ± 0.004', with up to two more digits where the error would round to nothing."""
    value, error = float(value), float(error)
    if math.isnan(value):
        return NOTHING
    if not math.isfinite(error):
        return f"{value:.{digits}f}"
    if error > 0:
        digits = min(max(digits, -math.floor(math.log10(error))), digits + 2)
    return f"{value:.{digits}f} ± {error:.{digits}f}"


def listed(items: Iterable[object]) -> str:
    *others, last = map(str, items)
    return f"{', '.join(others)} and {last}" if others else last


def k_values(ks: Iterable[int]) -> str:
    """'k = 3, 4 and 6', or 'k = 3 to 9' for a longer run."""
    ks = sorted(map(int, ks))
    if len(ks) > 3 and ks[-1] - ks[0] == len(ks) - 1:
        return f"k = {ks[0]} to {ks[-1]}"
    return f"k = {listed(ks)}"


def with_answer(question: str, answer: str) -> str:
    """'Trust in courts: Some', without a colon after a question mark."""
    return f"{question}{' ' if question.endswith(('?', ':', '…', '？')) else ': '}{answer}"


def percent(value: SupportsFloat, error: SupportsFloat = math.nan) -> str:
    """'31%', or '31.2 ± 1.4%'; but '2.0% (SE 5.0%)' where ± would reach beyond 0 or 100%."""
    value, error = float(value), float(error)
    if math.isnan(value):
        return NOTHING
    if not math.isfinite(error):
        return f"{value:.0%}"
    if error > min(value, 1 - value):
        return f"{value:.1%} (SE {error:.1%})"
    return f"{100 * value:.1f} ± {error:.1%}"


def span_of_counts(counts: Collection[int]) -> str:
    """'200', or '100 to 200' if the counts differ."""
    return " to ".join(f"{count:,}" for count in sorted({min(counts), max(counts)}))


def interval(values: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """The lower and upper ends of 95% intervals, along a new first axis."""
    return np.array([values - 1.96 * errors, values + 1.96 * errors])


def percent_interval(shares: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """`interval` in percent, cut at 0 and 100. It covers the true share just as often."""
    return 100 * interval(shares, errors).clip(0, 1)
