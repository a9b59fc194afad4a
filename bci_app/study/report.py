"""The report of a study: its conditions side by side, and its sessions."""

from collections.abc import Sequence
from importlib.metadata import version
from itertools import groupby

import numpy as np

from bci_app.offline.statistics import Interval
from bci_app.reporting.page import render
from bci_app.reporting.sections import Findings, Section, figure_with, literal
from bci_app.study.conditions import Comparison
from bci_app.study.rows import Row

TITLES = {
    "correct_chars_per_minute": "Correct characters a minute",
    "bits_per_minute": "Bits a minute",
    "accuracy": "Accuracy",
}
COLUMNS = "subject started task paradigm policy block condition ended auc accuracy correct_chars_per_minute notes".split()


def study_page(rows: Sequence[Row], comparisons: Sequence[Comparison]) -> str:
    by_measure = [list(own) for _, own in groupby(comparisons, lambda each: each.measure)]
    table = [[_cell(getattr(row, name)) for name in COLUMNS] for row in rows]
    sections = [
        *map(_section, by_measure),
        Section("Sessions", "", [name.replace("_", " ") for name in COLUMNS], table),
    ]
    figures = {"subjects": str(len({row.subject for row in rows})), "sessions": str(len(rows))}
    findings = Findings(_verdict(by_measure[0] if by_measure else []), True, figures, sections)
    simulated = sum(bool(row.simulated) for row in rows)
    banner = (
        f"{simulated} of these {len(rows)} sessions are of simulated subjects." if simulated else ""
    )
    return render(
        "Summary",
        findings,
        [f"bci-app {version('bci-app')}", "each session's report has its settings and model"],
        banner,
    )


def _verdict(first: list[Comparison]) -> str:
    if len(first) < 2:
        return "There are no two conditions to compare."
    best = max(first, key=lambda each: each.mean)
    return f"{TITLES[best.measure]}: highest under {best.condition}, at {_estimate(best.mean, best.interval)}."


def _section(conditions: list[Comparison]) -> Section:
    figure, (axes,) = figure_with(1)
    values = [dict(zip(each.subjects, each.values, strict=True)) for each in conditions]
    for subject in {subject for own in values for subject in own}:
        axes.plot([own.get(subject, np.nan) for own in values], ".-", c="lightgray")
    for place, each in enumerate(conditions):
        bars = each.interval and [[abs(end - each.mean)] for end in each.interval]
        axes.errorbar(place, each.mean, bars, marker="o", c="C0", capsize=5)
    axes.set_xticks(range(len(conditions)), [literal(each.condition) for each in conditions])
    axes.set(ylabel=TITLES[conditions[0].measure].lower(), xlim=(-0.5, len(conditions) - 0.5))
    rows = [
        (
            c.condition,
            len(c.subjects),
            _estimate(c.mean, c.interval),
            c.against or "",
            _estimate(c.difference, c.difference_interval),
        )
        for c in conditions
    ]
    words = "Means over subjects, with 95% intervals. A grey line is one subject. Differences are within subjects."
    return Section(
        TITLES[conditions[0].measure],
        words,
        ("condition", "subjects", "mean", "against", "difference"),
        rows,
        figure,
    )


def _estimate(mean: float | None, interval: Interval | None) -> str:
    return _cell(mean) + (" ({:.2f} to {:.2f})".format(*interval) if interval else "")


def _cell(value: object) -> str:
    return "" if value is None else f"{value:.2f}" if isinstance(value, float) else str(value)
