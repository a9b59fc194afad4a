"""How true a twin is to its subject, and how soon the default calibration lets typing start."""

from dataclasses import replace
from pathlib import Path
from statistics import fmean, median
from tempfile import TemporaryDirectory

import numpy as np
from joblib import Parallel, delayed

import bci_app
from bci_app.config.settings import Settings
from bci_app.paradigms.p300.decoding import evidence_in
from bci_app.paradigms.p300.train import train
from bci_app.progress import silent
from bci_app.store.session import Session
from benchmarks.data import recordings, subjects
from benchmarks.tables import table
from benchmarks.twins import for_each_subject, twin
from calibration.quality import auc
from drivers.recording import Recording
from drivers.simulated.twin import Twin
from drivers.simulated.twin_eeg import TwinEEG

FIRST_PHRASE = "could you open the window here"
FULL_AND_FROZEN = {"auto_end": False, "self_train": False}
SEEDS = range(3)
NULL_CALIBRATIONS = 100


def _as_twin(recording: Recording, rng: np.random.Generator) -> Recording:
    """The recording's twin, shown the recording's own flashes."""
    eeg = TwinEEG(Twin.of(recording), recording.times[0], 1.0, rng)
    for event in recording.events:
        eeg.flash(event.onset, bool(event.is_target))
    chunk = eeg.read(recording.times[-1])
    return replace(recording, samples=chunk.samples, times=chunk.times)


def _test_auc(trains: list[Recording], tests: list[Recording]) -> float:
    model = train(trains, Settings(), None, silent)
    labels = np.array([bool(event.is_target) for recording in tests for event in recording.events])
    return auc(np.concatenate([evidence_in(recording, model) for recording in tests]), labels)


def _real_and_twin_auc(subject: Path) -> tuple[float, float]:
    parts = [recordings(subject, part) for part in ("train", "test")]
    rng = np.random.default_rng(0)
    return _test_auc(*parts), fmean(
        _test_auc(*([_as_twin(r, rng) for r in part] for part in parts)) for _ in SEEDS
    )


def _seconds_from_first_flash(folder: Path) -> float:
    session = Session.open(folder)
    return session.events[-1]["time"] - session.of_kind("flash")[0]["time"]


def _start(subject: Path, settings: dict) -> np.ndarray:
    """(seeds, 2): the seconds of the calibration, and of that and the first phrase together."""
    seconds = []
    for seed in SEEDS:
        with TemporaryDirectory() as home:
            run = {"home": home, "seed": seed, "language_model": "ngram", **settings}
            calibrated = bci_app.calibrate("twin", **twin(subject, "train"), **run)
            typed = bci_app.copy(
                FIRST_PHRASE, "twin", model=calibrated.model, **twin(subject, "test"), **run
            )
            calibration = _seconds_from_first_flash(calibrated.session)
            seconds.append((calibration, calibration + typed.seconds if typed.complete else np.inf))
    return np.array(seconds)


def _null(seed: int) -> tuple[bool, float]:
    with TemporaryDirectory() as home:
        calibrated = bci_app.calibrate(
            "none", device="sim", fast=True, sim_strength=0, seed=seed, home=home, report=False
        )
        return calibrated.usable, _seconds_from_first_flash(calibrated.session)


def run() -> str:
    real, twins = np.transpose(for_each_subject(_real_and_twin_auc))
    ours, full = (
        np.median(for_each_subject(_start, settings), axis=1) for settings in ({}, FULL_AND_FROZEN)
    )
    rows = [
        ["test AUC, recorded", *(f"{area:.3f}" for area in (*real, fmean(real)))],
        ["test AUC, twin on the same flashes", *(f"{area:.3f}" for area in (*twins, fmean(twins)))],
    ]
    for name, seconds in {
        "seconds of the default calibration": ours[:, 0],
        "seconds of a full one (`--no-auto-end`)": full[:, 0],
        "seconds to the end of the first phrase": ours[:, 1],
        "the same, after a full one, `--no-self-train`": full[:, 1],
    }.items():
        rows.append([name, *(f"{each:.0f}" for each in (*seconds, fmean(seconds)))])
    usable, seconds = zip(
        *Parallel(-1)(delayed(_null)(seed) for seed in range(NULL_CALIBRATIONS)), strict=True
    )
    nulls = [
        ["usable", f"{sum(usable)} of {len(usable)}", "2 of 100"],
        [
            "length",
            f"{median(seconds):.0f} s median, {max(seconds):.0f} s at most",
            f"{full[:, 0].max():.0f} s",
        ],
    ]
    header = ["", *(subject.name for subject in subjects("p300")), "mean"]
    return (
        table(header, rows)
        + "\n\n"
        + table(["calibrations at `--sim-strength 0`", "figure", "target"], nulls)
    )
