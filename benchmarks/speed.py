"""Typing speed of strong and weak subjects, in simulation on their recorded test responses."""

from pathlib import Path
from statistics import fmean

import bci_app
from benchmarks.data import files, prepared, subjects, trained
from benchmarks.tables import table

PHRASES = {"weak": 40, "p300": 100}
"""How many each group of subjects types."""
SET_UPS = {
    "the defaults, after `bci download`": {"language_model": "neural"},
    "row-column, with the same aids": {"language_model": "neural", "policy": "row-column"},
    "the defaults, with the n-gram": {"language_model": "ngram"},
    "row-column, with the n-gram": {"language_model": "ngram", "policy": "row-column"},
}


def speed(subject: Path, **settings: object) -> float:
    """Correct characters a minute, with a model of `train-*` and the responses of `test-*`."""
    settings = {"phrases": prepared() / "phrases.txt"} | settings
    run = bci_app.simulate(model=trained(subject), responses=files(subject, "test"), **settings)
    return run.correct_chars_per_minute


def _table(group: str) -> str:
    rows = []
    for name, settings in SET_UPS.items():
        speeds = [speed(subject, count=PHRASES[group], **settings) for subject in subjects(group)]
        rows.append([name, *(f"{each:.1f}" for each in speeds), f"**{fmean(speeds):.1f}**"])
    return table([f"`{group}/`", *(subject.name for subject in subjects(group)), "mean"], rows)


def run() -> str:
    bci_app.download()
    return "\n\n".join(map(_table, PHRASES))
