"""Comparing a study's conditions. The subject is the unit, so each counts once however many sessions they had."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from bci_app.offline.statistics import Interval
from bci_app.study.rows import Row

MEASURES = {
    "correct_chars_per_minute": "seconds",
    "bits_per_minute": "seconds",
    "accuracy": "selections",
}
"""Each with what weighs a session, when a subject's sessions are pooled."""


@dataclass(frozen=True)
class Comparison:
    """One measure in one condition. Intervals are Student's, at 95%, and need two subjects."""

    measure: str
    condition: str
    subjects: tuple[str, ...]
    values: tuple[float, ...]
    mean: float
    interval: Interval | None
    against: str | None
    """The first condition in alphabetical order that shares subjects with this one."""
    difference: float | None
    """The mean of each subject's own difference from that."""
    difference_interval: Interval | None


def compare(rows: Sequence[Row]) -> list[Comparison]:
    """Simulated subjects are never pooled with real ones."""
    typed = [row for row in rows if row.selections]
    is_mixed = len({row.simulated for row in typed}) > 1
    grouped: dict[str, dict[str, list[Row]]] = defaultdict(lambda: defaultdict(list))
    for row in typed:
        name = row.condition or f"{row.task}, {row.paradigm}, {row.policy}"
        grouped[name + " (simulated)" * bool(is_mixed and row.simulated)][row.subject].append(row)
    comparisons = []
    for measure in MEASURES:
        earlier: dict[str, dict[str, float]] = {}
        for condition in sorted(grouped):
            pooled = {
                subject: _pooled(own, measure)
                for subject, own in sorted(grouped[condition].items())
            }
            if values := {subject: value for subject, value in pooled.items() if value is not None}:
                comparisons.append(_comparison(measure, condition, values, earlier))
                earlier[condition] = values
    return comparisons


def _comparison(
    measure: str, condition: str, values: dict[str, float], earlier: dict[str, dict[str, float]]
) -> Comparison:
    against = next(
        (name for name, theirs in earlier.items() if theirs.keys() & values.keys()), None
    )
    theirs = earlier.get(against or "", {})
    differences = [
        value - theirs[subject] for subject, value in values.items() if subject in theirs
    ]
    own = tuple(values.values())
    most = 1.0 if measure == "accuracy" else math.inf
    paired = _mean(differences, -most, most) if differences else (None, None)
    return Comparison(
        measure, condition, tuple(values), own, *_mean(own, 0.0, most), against, *paired
    )


def _pooled(rows: list[Row], measure: str) -> float | None:
    pairs = [(getattr(row, measure), getattr(row, MEASURES[measure]) or 1) for row in rows]
    known = np.array([pair for pair in pairs if pair[0] is not None])
    return float(np.average(known[:, 0], weights=known[:, 1])) if len(known) else None


def _mean(values: Sequence[float], least: float, most: float) -> tuple[float, Interval | None]:
    """With its interval, cut to what the measure can be."""
    mean, count = float(np.mean(values)), len(values)
    if count < 2:
        return mean, None
    half = float(stdtrit(count - 1, 0.975) * np.std(values, ddof=1)) / math.sqrt(count)
    return mean, (max(least, mean - half), min(most, mean + half))
