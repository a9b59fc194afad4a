"""The public recordings, which are not part of the project. docs/benchmarks.md says where they come from."""

import os
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

import bci_app
from drivers.files import read_recording
from drivers.recording import Recording
from drivers.source import Overrides

DATA = Path(os.environ.get("BCI_DATA") or Path(__file__).resolve().parents[2] / "shared" / "data")


@cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="bci-benchmarks-")


def scratch() -> Path:
    """A folder that lasts as long as this process."""
    return Path(_scratch().name)


@cache
def prepared() -> Path:
    """The recordings as FIF files with events tables, split into `train-*` and `test-*`."""
    if not (DATA / "prepare.py").is_file():
        raise SystemExit(
            f"This benchmark needs the public recordings, which are not in {DATA}. Set BCI_DATA."
        )
    subprocess.run([sys.executable, DATA / "prepare.py", scratch() / "prepared"], check=True)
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
