"""Model files: a NumPy `.npz` archive of arrays and one JSON description. Nothing is ever pickled."""

import json
import zipfile
import zlib
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from calibration.artefacts import Guard
from calibration.classifiers import CLASSIFIERS
from calibration.epochs import Preprocessing
from calibration.errors import ModelError
from calibration.model import Model, Origin
from calibration.scores import SCORE_MODELS

FORMAT = "bci-app model"
VERSION = 1
LARGEST_BYTES = 1 << 30
_FITTED = "classifier."
_DAMAGE = (ValueError, KeyError, TypeError, AttributeError, IndexError, EOFError, RuntimeError, OSError)


def save_model(model: Model, path: Path) -> None:
    """Write the whole file or, on failure, leave what was there."""
    description = {
        "format": FORMAT,
        "version": VERSION,
        "origin": asdict(model.origin),
        "classifier": _name_of(model.classifier, CLASSIFIERS),
        "classifier_parameters": model.classifier.get_params(),
        "score_model": _name_of(model.score_model, SCORE_MODELS),
        "score_parameters": vars(model.score_model),
    }
    arrays: dict[str, Any] = {
        "description": json.dumps(description),
        **{f"guard.{name}": value for name, value in vars(model.guard).items()},
        "held_out_scores": model.held_out_scores,
        "held_out_labels": model.held_out_labels,
        **{_FITTED + name: value for name, value in vars(model.classifier).items() if name.endswith("_")},
    }
    partial = path.with_name(path.name + ".partial")
    try:
        with partial.open("wb") as file:
            np.savez(file, allow_pickle=False, **arrays)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def load_model(path: Path) -> Model:
    if not path.is_file():
        raise ModelError(f"There is no model file at {path}. Make one with `bci train` or `bci calibrate`.")
    with path.open("rb") as file:
        try:
            with np.lib.npyio.NpzFile(file, allow_pickle=False) as archive:
                if sum(entry.file_size for entry in archive.zip.infolist()) > LARGEST_BYTES:
                    raise ModelError(f"{path} unpacks to over 1 GiB, which no model does.")
                return _assemble(path, dict(archive))
        except ModelError:
            raise
        except (*_DAMAGE, zipfile.BadZipFile, zlib.error, MemoryError) as error:
            raise ModelError(f"{path} is not a model file, or is damaged ({error}). Train it again.") from error


def _assemble(path: Path, arrays: dict[str, Any]) -> Model:
    description = json.loads(str(arrays["description"]))
    if description["format"] != FORMAT:
        raise ValueError(f"its format is {description['format']!r}")
    if description["version"] > VERSION:
        raise ModelError(f"{path} has format version {description['version']}. Upgrade bci-app to read it.")
    classifier = CLASSIFIERS[description["classifier"]](**description["classifier_parameters"])
    for name, value in arrays.items():
        if name.startswith(_FITTED) and name.endswith("_"):
            setattr(classifier, name.removeprefix(_FITTED), value)
    model = Model(
        origin=_origin(description["origin"]),
        guard=Guard(arrays["guard.scale"], arrays["guard.covariance"]),
        classifier=classifier,
        score_model=SCORE_MODELS[description["score_model"]](**description["score_parameters"]),
        held_out_scores=arrays["held_out_scores"],
        held_out_labels=arrays["held_out_labels"],
    )
    # Parts that do not fit together should fail now, not in the middle of a run.
    model.evidence(np.zeros((len(model.origin.channels), len(model.origin.preprocessing.offsets))))
    return model


def _origin(fields: dict[str, Any]) -> Origin:
    def with_tuples(values: dict[str, Any]) -> dict[str, Any]:
        return {name: tuple(value) if isinstance(value, list) else value for name, value in values.items()}

    fields["preprocessing"] = Preprocessing(**with_tuples(fields["preprocessing"]))
    return Origin(**with_tuples(fields))


def _name_of(part: object, registry: dict[str, Any]) -> str:
    return next(name for name, kind in registry.items() if type(part) is kind)
