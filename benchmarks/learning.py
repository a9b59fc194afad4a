"""Self-training on recorded EEG: within a day, and from day to day.

And what a long rest does to it, on twins.
"""

import shutil
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory

import pandas as pd

import bci_app
from bci_app.store.subjects import LEARNED_FILE
from benchmarks.data import files, prepared, scratch, subjects
from benchmarks.tables import table
from benchmarks.twins import for_each_subject, twin

TRAINED_BLOCKS = slice(1, 3)
LEARNED_BLOCKS = slice(3, 7)
LONG_REST = "[rest]" * 4
"""Each lasts for 360 slowed flashes, so these make nearly ten minutes."""


def _blocks(subject: Path, run: str, blocks: slice, *, labelled: bool) -> Path:
    """A copy of a run whose events table has only some blocks, and perhaps no labels."""
    stem = scratch() / f"{subject.name}-{run}-{blocks.start}-{labelled}"
    events = pd.read_csv(
        subject / f"attend-{run}_events.tsv", sep="\t", dtype=str, keep_default_na=False
    )
    events = events[events["selection"].isin(events["selection"].unique()[blocks])]
    if not labelled:
        events = events.assign(trial_type="n/a", target="n/a")
    events.to_csv(f"{stem}_events.tsv", sep="\t", index=False)
    return Path(shutil.copy(subject / f"attend-{run}_eeg.fif", f"{stem}_eeg.fif"))


def _learned(model: Path, recording: Path) -> Path:
    learned = scratch() / f"{model.stem}+.npz"
    bci_app.replay(recording, model=model, self_train=True, rounds=10, save_model=learned)
    return learned


def _first_day(subject: Path) -> tuple[Path, Path]:
    """The model from half a minute of labelled flashes, and what it becomes by the end
    of that run.
    """
    calibration = _blocks(subject, "day1-run1", TRAINED_BLOCKS, labelled=True)
    frozen = bci_app.train(calibration, scratch() / f"{subject.name}.npz").model
    return frozen, _learned(frozen, _blocks(subject, "day1-run1", LEARNED_BLOCKS, labelled=False))


def _auc(model: Path, subject: Path, run: str) -> float:
    return bci_app.replay(subject / f"attend-{run}_eeg.fif", model=model).auc


def _within_a_day() -> str:
    everyone = subjects("daily")
    aucs = [
        [_auc(model, subject, "day1-run2") for model in _first_day(subject)] for subject in everyone
    ]
    return _auc_table(
        "AUC on the second run",
        [subject.name for subject in everyone],
        ("frozen", "self-trained"),
        aucs,
    )


def _across_days() -> str:
    subject = prepared() / "daily" / "a"
    runs = ["day1-run2", "day2-run1", "day2-run2", "day3-run1", "day3-run2"]
    frozen, carried = _first_day(subject)
    aucs = []
    for run in runs:
        aucs.append((_auc(frozen, subject, run), _auc(carried, subject, run)))
        carried = _learned(carried, _blocks(subject, run, slice(0, 7), labelled=False))
    return _auc_table(
        "subject a: AUC on a run, before learning from it", runs, ("frozen", "carried"), aucs
    )


def _around_a_rest(subject: Path) -> list[float]:
    """The AUC on the real test recordings of a twin's model, before and after the twin
    has rested.
    """
    with TemporaryDirectory() as home:
        run = {"home": home, "seed": 0, **twin(subject, "train")}
        before = bci_app.calibrate("twin", **run).model
        rested = bci_app.spell("twin", sim_text=LONG_REST + "a", **run).session
        after = rested / LEARNED_FILE if (rested / LEARNED_FILE).is_file() else before
        return [
            bci_app.replay(files(subject, "test"), model=model).auc for model in (before, after)
        ]


def _auc_table(title: str, columns: list[str], models: tuple[str, str], aucs: list) -> str:
    """`aucs` has a pair for each column."""
    rows = zip(models, zip(*aucs, strict=True), strict=True)
    return table(
        [title, *columns, "mean"],
        [[name, *(f"{a:.3f}" for a in (*row, fmean(row)))] for name, row in rows],
    )


def run() -> str:
    names = [subject.name for subject in subjects("p300")]
    rested = for_each_subject(_around_a_rest)
    rest = _auc_table("AUC, around ten minutes' rest", names, ("before", "after"), rested)
    return "\n\n".join([_within_a_day(), _across_days(), rest])
