"""Silence at rest: on recordings of people who looked away, and on twins in the live loop."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import fmean, median
from tempfile import TemporaryDirectory
from unittest.mock import patch

import bci_app
from bci_app.store.session import Session
from bci_app.synthetic.subject import SimulatedSubject
from benchmarks.data import files, prepared, scratch, subjects
from benchmarks.tables import table
from benchmarks.twins import for_each_subject, twin

REST_SECONDS = 30
EVERY_SELECTIONS = 4
PHRASES = 4
PHRASES_FOR_SPEED = 15
LONG_REST = "[rest]" * 13
"""Each lasts for 360 calm flashes, so these make half an hour."""


@contextmanager
def looking_away(seconds: float, every: int) -> Iterator[list[float]]:
    """Make simulated subjects rest from the first flash after `every` so many keys.

    Gives the times of those.
    """
    see = SimulatedSubject.see
    starts = []
    typed = 0

    def see_or_not(subject: SimulatedSubject, event: dict) -> None:
        nonlocal typed
        if event["kind"] == "flash" and typed >= every:
            starts.append(event["time"])
            typed = 0
        is_away = bool(starts) and event["time"] < starts[-1] + seconds
        typed += event["kind"] == "selection" and bool(event["symbol"]) and not is_away
        see(subject, event | {"symbols": ()} if is_away and event["kind"] == "flash" else event)

    with patch.object(SimulatedSubject, "see", see_or_not):
        yield starts


def _keys_between(session: Session, start: float, end: float) -> int:
    return sum(
        bool(made["symbol"]) and start < made["time"] < end for made in session.of_kind("selection")
    )


def _seconds_to_wake(session: Session, back: float) -> float:
    signs = [
        e for e in session.events if (e["kind"] == "idle" and not e["resting"]) or e.get("symbol")
    ]
    return next((event["time"] - back for event in signs if event["time"] > back), math.inf)


def on_a_twin(
    subject: Path, phrases: Path, part: str = "test"
) -> tuple[float, list[bool], list[float]]:
    """Keys a minute in a long rest; and for each short one, whether it gave a key, and the seconds
    to wake.
    """
    with TemporaryDirectory() as home:
        model = bci_app.calibrate("twin", home=home, seed=0, **twin(subject, "train")).model
        run = {"home": home, "seed": 0, "model": model, **twin(subject, part)}
        with looking_away(REST_SECONDS, EVERY_SELECTIONS) as starts:
            typed = Session.open(
                bci_app.copy(None, "twin", phrases=phrases, count=PHRASES, **run).session
            )
        starts = [start for start in starts if start + REST_SECONDS < typed.events[-1]["time"]]
        strays = [bool(_keys_between(typed, start, start + REST_SECONDS)) for start in starts]
        wakes = [_seconds_to_wake(typed, start + REST_SECONDS) for start in starts]
        rested = Session.open(bci_app.spell("twin", sim_text=LONG_REST + "a", **run).session)
        last = [made for made in rested.of_kind("selection") if not made["symbol"]][-1]["time"]
        wanted_none = [
            e
            for e in rested.of_kind("selection")
            if e["symbol"] not in ("", "<") and e["time"] < last
        ]
        return 60 * len(wanted_none) / last, strays, wakes


def _speeds(subject: Path, phrases: Path, part: str) -> list[float]:
    """Correct characters a minute of a twin who never rests, with rest detection and without."""
    with TemporaryDirectory() as home:
        model = bci_app.calibrate("twin", home=home, seed=0, **twin(subject, "train")).model
        run = {
            "home": home,
            "seed": 0,
            "model": model,
            "language_model": "ngram",
            **twin(subject, part),
        }
        run |= {"phrases": phrases, "count": PHRASES_FOR_SPEED}
        return [
            bci_app.copy(None, "twin", idle_detection=on, **run).correct_chars_per_minute
            for on in (True, False)
        ]


def speed_lost(part: str = "test") -> list[object]:
    costs = [
        1 - on / off for on, off in for_each_subject(_speeds, prepared() / "phrases.txt", part)
    ]
    return [
        "twins: speed lost while attending",
        f"{fmean(costs):.1%} mean, {max(costs):.1%} at worst",
        "5%",
    ]


def recorded() -> list[list[object]]:
    attended = []
    rested = []
    for subject in subjects("daily"):
        first, *others = files(subject, "attend")
        model = bci_app.train(first, scratch() / f"{subject.name}-first-run.npz").model
        attended += bci_app.replay(others, model=model, allow_rest=True).selections
        rested += bci_app.replay(files(subject, "rest"), model=model, allow_rest=True).selections
    right = sum(block.symbol == block.target for block in attended)
    return [
        [
            "recorded: rest blocks with a stray key",
            f"{sum(bool(b.symbol) for b in rested)} of {len(rested)}",
            "0",
        ],
        ["recorded: attended blocks right", f"{right} of {len(attended)}", "52"],
        [
            "recorded: their mean time",
            f"{fmean(block.seconds for block in attended):.2f} s",
            "5.3 s",
        ],
    ]


def on_twins(part: str = "test") -> list[list[object]]:
    rates, strays, wakes = zip(
        *for_each_subject(on_a_twin, prepared() / "phrases.txt", part), strict=True
    )
    strays = [s for each in strays for s in each]
    wakes = [w for each in wakes for w in each]
    return [
        [
            "twins: keys a minute, half an hour's rest",
            f"{fmean(rates):.3f} mean, {max(rates):.3f} at worst",
            "0.05",
        ],
        [
            "twins: rests of 30 s in mid-text with a stray key",
            f"{sum(strays)} of {len(strays)}",
            "one in eight",
        ],
        ["twins: median time to wake", f"{median(wakes):.1f} s", "10 s"],
    ]


def run() -> str:
    return table(["measure", "figure", "target"], [*recorded(), *on_twins(), speed_lost()])
