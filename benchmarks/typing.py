"""Correct characters a minute, in closed-loop simulation on each subject's recorded
test responses.
"""

from statistics import fmean

import bci_app
from benchmarks.data import files, prepared, subjects, trained
from benchmarks.public_data import DATA
from benchmarks.tables import table

PLAIN = {"policy": "row-column", "words": 0}
SET_UPS = [
    (
        "row-column, 10 fixed rounds, no language model",
        PLAIN | {"rounds": 10, "language": "none"},
        "2.3",
        "",
    ),
    ("row-column, early stop, no language model", PLAIN | {"language": "none"}, "6.7", ""),
    ("row-column, early stop, language model", PLAIN, "10.2", ""),
    ("row-column, early stop, language model, `--words 6`", {"policy": "row-column"}, "", ""),
    ("RSVP, language model, `--words 0`", {"paradigm": "rsvp", "words": 0}, "12.4", "11.2"),
    ("`groups`, language model, `--words 0`", {"words": 0}, "13.3", "12; aim 15"),
    ("`groups`, language model, `--words 6`", {}, "16.5", "15; aim 20"),
]


def speed(**settings) -> str:
    settings = {"count": 100, "language_model": "ngram"} | settings
    runs = [
        bci_app.simulate(model=trained(subject), responses=files(subject, "test"), **settings)
        for subject in subjects("p300")
    ]
    speeds = [run.correct_chars_per_minute for run in runs]
    return f"**{fmean(speeds):.1f}** ({min(speeds):.1f} to {max(speeds):.1f})"


def run() -> str:
    benches = [
        {"phrases": prepared() / "phrases.txt"},
        {"phrases": prepared() / "phrases.txt", "time_since_target": True},
        {"phrases": DATA / "text" / "phrases2_original.txt"},
    ]
    rows = [
        [name, *(speed(**settings, **bench) for bench in benches), reference, target]
        for name, settings, reference, target in SET_UPS
    ]
    return table(
        ["set-up", "`phrases.txt`", "by time since target", "MacKenzie", "reference", "target"],
        rows,
    )
