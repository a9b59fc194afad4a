"""Calling for help, and typing digits: twins in the live loop."""

from pathlib import Path
from statistics import fmean, median
from tempfile import TemporaryDirectory

import bci_app
from bci_app.store.session import Session
from bci_app.synthetic.intention import Intention
from benchmarks.data import prepared
from benchmarks.tables import table
from benchmarks.twins import for_each_subject, twin

CALLS = "hi[call] there[call] 5[call][pause][call] so[yes-no][call][call]"
NUMBERS = "5550142867", "0207 946 0958", "555-0199"
SCRIPT_HOURS = 1.2
"""For each of seven twins, which makes over eight."""


def _seconds_to_call(session: Session) -> list[float]:
    """For each call: from the prompt at which the subject first wanted it."""
    intention = Intention(session.settings.sim_text)
    since = None
    seconds = []
    for event in session.events:
        if event["kind"] == "prompt":
            wanted = intention.wanted(
                tuple(event["keys"]), event["text"], tuple(event["to_resume"])
            )
            is_due = intention.actions[:1] == ["[call]"] and wanted in (
                "[page]",
                "[call]",
                "[confirm]",
            )
            since = since or (event["time"] if is_due else None)
        elif event["kind"] == "selection":
            intention.saw(event["symbol"])
        elif event["kind"] == "call" and since:
            seconds = [*seconds, event["time"] - since]
            since = None
    return seconds + [float("inf")] * intention.actions.count("[call]")


def _measure(subject: Path, phrases: list[str]) -> tuple[list[float], int, float, float]:
    with TemporaryDirectory() as home:
        model = bci_app.calibrate("twin", home=home, seed=0, **twin(subject, "train")).model
        run = {"home": home, "seed": 0, "language_model": "ngram", **twin(subject, "test")}
        day = "".join(f"{phrase}[new][rest][rest][pause][rest][rest]" for phrase in phrases)
        lived = bci_app.spell(
            "twin", model=model, sim_text=day, time_limit=3600 * SCRIPT_HOURS, **run
        )
        calls = _seconds_to_call(Session.open(bci_app.spell("twin", sim_text=CALLS, **run).session))
        digits = fmean(
            bci_app.copy(number, "twin", **run).correct_chars_per_minute for number in NUMBERS
        )
        return calls, len(Session.open(lived.session).of_kind("call")), lived.seconds / 3600, digits


def run() -> str:
    phrases = (prepared() / "phrases.txt").read_text().splitlines()[:12]
    calls, false, hours, digits = zip(*for_each_subject(_measure, phrases), strict=True)
    seconds = [each for own in calls for each in own]
    rows = [
        ["false calls", f"{sum(false)} in {sum(hours):.1f} hours", "0 in 8"],
        [
            "calls that sound within 30 s",
            f"{sum(s <= 30 for s in seconds)} of {len(seconds)}",
            "19 of 20",
        ],
        ["their median time", f"{median(seconds):.1f} s", ""],
        [
            "telephone numbers, characters a minute",
            f"{fmean(digits):.1f} ({min(digits):.1f} to {max(digits):.1f})",
            "",
        ],
    ]
    return table(["measure", "figure", "target"], rows)
