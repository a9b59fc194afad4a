"""Typing speed of twins in the live loop, also when their response changes."""

from contextlib import nullcontext
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory
from unittest.mock import patch

import bci_app
from bci_app.speller.results.metrics import counts_by_phrase
from bci_app.store.session import Session
from benchmarks.data import prepared, subjects
from benchmarks.tables import table
from benchmarks.twins import for_each_subject, twin
from drivers.simulated.twin_eeg import TwinEEG

PHRASES = 10
LAST_PHRASES = 4
CHANGE_AT_SECONDS = 180
SET_UPS = {
    "the defaults, with the n-gram": {},
    "row-column, with the same aids": {"policy": "row-column"},
}
BOUNDED = {"time_limit": 180}
"""A model that no longer sees the response could otherwise spend minutes on each phrase."""
CHANGES = {"comes 60 ms later": (0.06, 1.0), "halves": (0.0, 0.5)}


def _changing(delay_seconds: float, strength: float):
    """Patch every twin, so that its response changes in mid-run."""
    respond = TwinEEG.flash

    def flash(eeg: TwinEEG, onset: float, attended: bool) -> None:
        eeg.strength = strength if onset > CHANGE_AT_SECONDS else 1.0
        respond(eeg, onset + delay_seconds * (onset > CHANGE_AT_SECONDS), attended)

    return patch.object(TwinEEG, "flash", flash)


def speed(
    subject: Path, phrases: Path, settings: dict, change: tuple[float, float] | None = None
) -> float:
    """Correct characters a minute: over all phrases or, after a change, over the last few."""
    with TemporaryDirectory() as home:
        run = {"home": home, "seed": 0, "language_model": "ngram", **settings}
        model = bci_app.calibrate("twin", **twin(subject, "train"), **run).model
        with _changing(*change) if change else nullcontext():
            typed = bci_app.copy(
                None,
                "twin",
                phrases=phrases,
                count=PHRASES,
                model=model,
                **twin(subject, "test"),
                **run,
            )
        if change is None:
            return typed.correct_chars_per_minute
        last = counts_by_phrase(Session.open(typed.session))[-LAST_PHRASES:]
        return 60 * sum(tally.correct for tally in last) / sum(tally.seconds for tally in last)


def _row(name: str, *arguments: object) -> list[str]:
    speeds = for_each_subject(speed, prepared() / "phrases.txt", *arguments)
    return [name, *(f"{each:.1f}" for each in speeds), f"**{fmean(speeds):.1f}**"]


def run() -> str:
    rows = [_row(name, settings) for name, settings in SET_UPS.items()]
    for name, change in CHANGES.items():
        rows.append(_row(f"the response {name}", BOUNDED, change))
    return table(
        ["correct characters a minute", *(subject.name for subject in subjects("p300")), "mean"],
        rows,
    )
