"""How soon the default calibration lets typing start, and how good its model is by then."""

import math
from dataclasses import replace
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory

import numpy as np

import bci_app
from bci_app.config.settings import Settings
from bci_app.paradigms.p300.decoding import evidence_in
from bci_app.paradigms.p300.train import train
from bci_app.progress import silent
from bci_app.speller.assessor import FIRST_FIT_FLASHES
from bci_app.store.session import Session
from benchmarks.data import recordings, subjects
from benchmarks.tables import table
from benchmarks.twins import EVERYONE, for_each_subject, twin
from calibration.model import Model
from calibration.quality import auc
from calibration.readiness import readiness
from drivers.recording import Recording

DEFAULTS = Settings()
NULL_CALIBRATIONS = 20


def _test_auc(model: Model, subject: Path) -> float:
    tests = recordings(subject, "test")
    labels = np.array([bool(event.is_target) for recording in tests for event in recording.events])
    return auc(np.concatenate([evidence_in(recording, model) for recording in tests]), labels)


def _first_cues(trains: list[Recording], cues: int) -> list[Recording]:
    """The recordings' first flashes, as if a calibration had shown them in so many cues."""
    kept = []
    count = 0
    for recording in trains:
        events = recording.events[: cues * DEFAULTS.cue_flashes - count]
        numbers = (count + np.arange(len(events))) // DEFAULTS.cue_flashes
        numbered = (replace(e, selection=int(n)) for e, n in zip(events, numbers, strict=True))
        if events:
            kept.append(replace(recording, events=tuple(numbered)))
        count += len(events)
    return kept


def _recorded(subject: Path) -> tuple[float, bool, float, float]:
    """End a calibration on the subject's own first flashes, by the rule that a live one has.

    Returns its seconds, whether it ended before the recordings did, its test AUC, and the test AUC
    of a model of all the recordings.
    """
    trains = recordings(subject, "train")
    most_cues = sum(len(recording.events) for recording in trains) // DEFAULTS.cue_flashes
    for cues in range(math.ceil(FIRST_FIT_FLASHES / DEFAULTS.cue_flashes), most_cues + 1):
        first = _first_cues(trains, cues)
        look = train(first, Settings(auto_window=False), None, silent)
        is_ready = readiness(look, cues * DEFAULTS.cue_flashes) >= 1
        if is_ready:
            break
    cue_seconds = DEFAULTS.cue_flashes * DEFAULTS.flash_seconds + DEFAULTS.pause_for(False)
    short, full = (train(each, DEFAULTS, None, silent) for each in (first, trains))
    return cues * cue_seconds, is_ready, _test_auc(short, subject), _test_auc(full, subject)


def _calibrate(**settings: object) -> tuple[bool, float]:
    """Whether a calibration is usable, and its seconds from the first flash."""
    with TemporaryDirectory() as home:
        calibrated = bci_app.calibrate("twin", home=home, **settings)
        session = Session.open(calibrated.session)
        return calibrated.usable, session.events[-1]["time"] - session.of_kind("flash")[0]["time"]


def _on_twin(subject: Path) -> float:
    return _calibrate(seed=0, **twin(subject, "train"))[1]


def _table(group: str) -> str:
    seconds, ready, short, full = zip(*for_each_subject(_recorded, groups=[group]), strict=True)
    twins = for_each_subject(_on_twin, groups=[group])
    lengths = [
        f"{s:.0f}" if ended else f"over {s:.0f}" for s, ended in zip(seconds, ready, strict=True)
    ]
    rows = [
        ["seconds until typing can start", *lengths, f"{fmean(seconds):.0f}"],
        ["test AUC by then", *(f"{area:.3f}" for area in (*short, fmean(short)))],
        ["test AUC after all of `train-*`", *(f"{area:.3f}" for area in (*full, fmean(full)))],
        ["seconds, on a twin", *(f"{each:.0f}" for each in (*twins, fmean(twins)))],
    ]
    return table([f"`{group}/`", *(subject.name for subject in subjects(group)), "mean"], rows)


def run() -> str:
    nobody = {"device": "sim", "fast": True, "report": False, "sim_strength": 0}
    nulls = [_calibrate(seed=seed, **nobody) for seed in range(NULL_CALIBRATIONS)]
    usable, seconds = zip(*nulls, strict=True)
    verdict = (
        f"With no response at all, {sum(usable)} of {len(usable)} calibrations are called usable. "
        f"They last {fmean(seconds):.0f} s on average."
    )
    return "\n\n".join([*map(_table, EVERYONE), verdict])
