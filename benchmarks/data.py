"""The public recordings, as benchmarks use them. public_data/README.md says how to get them."""

import tempfile
from functools import cache
from pathlib import Path

import bci_app
from benchmarks.public_data import DATA, HOW_TO_FETCH, is_fetched
from benchmarks.public_data.prepare import prepare
from drivers.files import read_recording
from drivers.recording import Recording
from drivers.source import Overrides


@cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="bci-benchmarks-")


def scratch() -> Path:
    """A folder that lasts as long as this process."""
    return Path(_scratch().name)


@cache
def prepared() -> Path:
    """The recordings as FIF files with events tables, split into `train-*` and `test-*`."""
    if not is_fetched():
        raise SystemExit(f"This benchmark needs the public recordings in {DATA}. {HOW_TO_FETCH}")
    prepare(DATA, scratch() / "prepared")
    return scratch() / "prepared"


def subjects(paradigm: str) -> list[Path]:
    return sorted((prepared() / paradigm).iterdir())


def files(subject: Path, part: str) -> list[Path]:
    return sorted(path for path in subject.glob(f"{part}-*") if path.suffix != ".tsv")


@cache
def trained(subject: Path, **settings: object) -> Path:
    """A model of the subject's, from their `train-*` alone."""
    name = "-".join(map(str, (subject.name, *settings.values())))
    return bci_app.train(files(subject, "train"), scratch() / f"{name}.npz", **settings).model


def recordings(subject: Path, part: str) -> list[Recording]:
    return [read_recording(path, Overrides()) for path in files(subject, part)]
