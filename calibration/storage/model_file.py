"""Model files: a NumPy `.npz` archive of arrays and one JSON description, with no pickle."""

import json
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from calibration.errors import ModelError
from calibration.model import InputSpec, Model
from calibration.preprocessing.artefacts import ArtefactDetector
from calibration.preprocessing.epochs import Preprocessing
from calibration.storage.array_file import write_arrays
from calibration.storage.estimator_arrays import Contents, attributes_of

Kind = TypeVar("Kind", bound=Model)

FORMAT = "bci-app model"
VERSION = 3

# No real model comes near these limits. They keep a damaged file from exhausting the memory.
LARGEST_BYTES = 1 << 30
MOST_EPOCH_VALUES = 20_000_000

LARGEST_OFFSET_SECONDS = 1
"""No screen lags by more than this, so a larger display offset means a damaged file."""

_SIGNS_OF_DAMAGE = (
    ValueError,
    KeyError,
    TypeError,
    AttributeError,
    IndexError,
    EOFError,
    RuntimeError,
    OSError,
    MemoryError,
    zipfile.BadZipFile,
    zlib.error,
)
"""The errors that reading or using a damaged file can raise."""


def save_model(model: Model, path: Path) -> None:
    """Write what the model's kind stores, with its spec, artefact detector and held-out results."""
    description, arrays = model.stored()
    arrays |= attributes_of(model.artefacts, "guard.")
    arrays |= {name: value for name, value in vars(model).items() if name.startswith("held_out_")}
    head = {"format": FORMAT, "version": VERSION, "origin": asdict(model.spec), "auc": model.auc}
    write_arrays(path, description=json.dumps(head | description), **arrays)


def load_model(path: Path, kind: type[Kind]) -> Kind:
    """Read and check a model. `kind` is the model class of the paradigm that `read_spec` names."""
    with _opened(path) as (description, archive):
        spec = _parse_spec(description["origin"])
        arrays = dict(archive)
        artefacts = _parse_artefacts(arrays)
        model = kind.restored(spec, artefacts, description, arrays)
        # Parts that do not fit together should fail now, not in the middle of a run.
        if not model.own_code:
            model.evidence(np.zeros((len(spec.channels), len(spec.preprocessing.offsets))))
        if not 0 <= model.auc <= 1:
            raise ValueError("its held-out scores make no sense")
        return model


def read_spec(path: Path) -> InputSpec:
    """Return what a model was trained on, without loading its arrays."""
    with _opened(path) as (description, _):
        return _parse_spec(description["origin"])


def read_description(path: Path) -> Contents:
    """Return a model file's JSON description, after checking that the spec in it makes sense."""
    with _opened(path) as (description, _):
        _parse_spec(dict(description["origin"]))
        return description


@contextmanager
def _opened(path: Path) -> Iterator[tuple[Contents, Any]]:
    """Yield a file's description and its archive of arrays.

    Whatever goes wrong in using them, inside the `with` block, is reported as damage to the file.
    """
    if not path.is_file():
        raise ModelError(
            f"There is no model file at {path}. Make one with `bci train` or `bci calibrate`."
        )
    with path.open("rb") as file:
        try:
            with np.lib.npyio.NpzFile(file, allow_pickle=False) as archive:
                yield _checked_description(archive, path), archive
        except ModelError:
            raise
        except _SIGNS_OF_DAMAGE as error:
            raise ModelError(
                f"{path} is not a model file, or is damaged ({error}). Train it again."
            ) from error


def _checked_description(archive: Any, path: Path) -> Contents:
    """Return an archive's description, if its size, format and version are ones we can read."""
    if sum(entry.file_size for entry in archive.zip.infolist()) > LARGEST_BYTES:
        raise ModelError(f"{path} unpacks to over 1 GiB, which no model does.")
    description: Contents = json.loads(str(archive["description"]))
    if description["format"] != FORMAT:
        raise ValueError(f"its format is {description['format']!r}")
    if description["version"] > VERSION:
        raise ModelError(
            f"{path} has format version {description['version']}. Upgrade bci-app to read it."
        )
    return description


def _parse_spec(origin: Contents) -> InputSpec:
    """Build an `InputSpec` from a description's "origin". Raises `ValueError` if it is absurd."""
    preprocessing = Preprocessing(**_with_tuples(origin["preprocessing"]))
    start, end = preprocessing.window_seconds
    epoch_values = (end - start) * preprocessing.epoch_rate_hz * len(origin["channels"])
    if not 0 < epoch_values <= MOST_EPOCH_VALUES:
        raise ValueError("its epochs have no sensible size")
    offset_seconds = origin.get("offset_seconds") or 0
    if not abs(offset_seconds) <= LARGEST_OFFSET_SECONDS:  # Written so that NaN fails too.
        raise ValueError("its display offset makes no sense")
    fields = _with_tuples(origin)
    fields["preprocessing"] = preprocessing
    return InputSpec(**fields)


def _parse_artefacts(arrays: Contents) -> ArtefactDetector:
    """Build a model's artefact detector. Before format version 3, none left a channel out."""
    left_out = tuple(int(channel) for channel in arrays.get("guard.left_out", ()))
    if not set(left_out) < set(range(len(arrays["guard.scale"]))):
        raise ValueError("the channels that it leaves out make no sense")
    return ArtefactDetector(arrays["guard.scale"], arrays["guard.covariance"], left_out)


def _with_tuples(values: Contents) -> Contents:
    """Return `values` with JSON's lists turned back into the tuples that were stored."""
    return {
        name: tuple(value) if isinstance(value, list) else value for name, value in values.items()
    }
