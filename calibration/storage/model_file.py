"""Model files: a NumPy `.npz` archive of arrays and one JSON description. Nothing is ever pickled."""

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
from calibration.storage.estimator_arrays import Contents

Kind = TypeVar("Kind", bound=Model)

FORMAT = "bci-app model"
VERSION = 2
LARGEST_BYTES = 1 << 30
MOST_EPOCH_VALUES = 20_000_000
_DAMAGE = (
    ValueError,
    KeyError,
    TypeError,
    AttributeError,
    IndexError,
    EOFError,
    RuntimeError,
    OSError,
)


def save_model(model: Model, path: Path) -> None:
    description, arrays = model.stored()
    arrays |= {f"guard.{name}": value for name, value in vars(model.artefacts).items()}
    arrays |= {name: value for name, value in vars(model).items() if name.startswith("held_out_")}
    head = {"format": FORMAT, "version": VERSION, "origin": asdict(model.spec), "auc": model.auc}
    write_arrays(path, description=json.dumps(head | description), **arrays)


def load_model(path: Path, kind: type[Kind]) -> Kind:
    """`kind` is the model class of the paradigm that `read_spec` names."""
    with _opened(path) as (description, archive):
        spec, arrays = _spec(description["origin"]), dict(archive)
        artefacts = ArtefactDetector(arrays["guard.scale"], arrays["guard.covariance"])
        model = kind.restored(spec, artefacts, description, arrays)
        # Parts that do not fit together should fail now, not in the middle of a run.
        if not model.own_code:
            model.evidence(np.zeros((len(spec.channels), len(spec.preprocessing.offsets))))
        if not 0 <= model.auc <= 1:
            raise ValueError("its held-out scores make no sense")
        return model


def read_spec(path: Path) -> InputSpec:
    """What a model was trained on, without loading the rest."""
    with _opened(path) as (description, _):
        return _spec(description["origin"])


def read_description(path: Path) -> Contents:
    with _opened(path) as (description, _):
        _spec(dict(description["origin"]))
        return description


@contextmanager
def _opened(path: Path) -> Iterator[tuple[Contents, Any]]:
    """The description and the arrays. Whatever goes wrong in using them is reported as damage."""
    if not path.is_file():
        raise ModelError(
            f"There is no model file at {path}. Make one with `bci train` or `bci calibrate`."
        )
    with path.open("rb") as file:
        try:
            with np.lib.npyio.NpzFile(file, allow_pickle=False) as archive:
                if sum(entry.file_size for entry in archive.zip.infolist()) > LARGEST_BYTES:
                    raise ModelError(f"{path} unpacks to over 1 GiB, which no model does.")
                description = json.loads(str(archive["description"]))
                if description["format"] != FORMAT:
                    raise ValueError(f"its format is {description['format']!r}")
                if description["version"] > VERSION:
                    raise ModelError(
                        f"{path} has format version {description['version']}. Upgrade bci-app to read it."
                    )
                yield description, archive
        except ModelError:
            raise
        except (*_DAMAGE, zipfile.BadZipFile, zlib.error, MemoryError) as error:
            raise ModelError(
                f"{path} is not a model file, or is damaged ({error}). Train it again."
            ) from error


def _spec(fields: dict[str, Any]) -> InputSpec:
    def with_tuples(values: dict[str, Any]) -> dict[str, Any]:
        return {
            name: tuple(value) if isinstance(value, list) else value
            for name, value in values.items()
        }

    fields["preprocessing"] = Preprocessing(**with_tuples(fields["preprocessing"]))
    (start, end), rate_hz = (
        fields["preprocessing"].window_seconds,
        fields["preprocessing"].epoch_rate_hz,
    )
    if not 0 < (end - start) * rate_hz * len(fields["channels"]) <= MOST_EPOCH_VALUES:
        raise ValueError("its epochs have no sensible size")
    if not abs(fields.get("offset_seconds") or 0) <= 1:
        raise ValueError("its display offset makes no sense")
    return InputSpec(**with_tuples(fields))
