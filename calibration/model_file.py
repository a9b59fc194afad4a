"""Model files: a NumPy `.npz` archive of arrays and one JSON description. Nothing is ever pickled."""

import json
import zipfile
import zlib
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from calibration.array_file import write_arrays
from calibration.artefacts import ArtefactDetector
from calibration.classifiers import CLASSIFIERS
from calibration.epochs import Preprocessing
from calibration.errors import ModelError
from calibration.model import InputSpec, P300Model
from calibration.scores import SCORE_MODELS
from calibration.ssvep.cells import Cells
from calibration.ssvep.decoders import DECODERS
from calibration.ssvep.model import SsvepModel

AnyModel = P300Model | SsvepModel

FORMAT = "bci-app model"
VERSION = 1
LARGEST_BYTES = 1 << 30
MOST_EPOCH_VALUES = 20_000_000
_FITTED = "classifier."
_DAMAGE = (ValueError, KeyError, TypeError, AttributeError, IndexError, EOFError, RuntimeError, OSError)


def save_model(model: AnyModel, path: Path) -> None:
    estimator, registry = (model.classifier, CLASSIFIERS) if isinstance(model, P300Model) else (model.decoder, DECODERS)
    description = {
        "format": FORMAT,
        "version": VERSION,
        "origin": asdict(model.spec),
        "classifier": _name_of(estimator, registry),
        "classifier_parameters": estimator.get_params(),
    }
    arrays: dict[str, Any] = {
        **{f"guard.{name}": value for name, value in vars(model.artefacts).items()},
        **{name: value for name, value in vars(model).items() if name.startswith("held_out_")},
        **{_FITTED + name: value for name, value in vars(estimator).items() if name.endswith("_")},
    }
    if isinstance(model, P300Model):
        description["score_model"] = _name_of(model.score_model, SCORE_MODELS)
        description["score_parameters"] = vars(model.score_model)
    else:
        description["weight"] = model.weight
        arrays |= {f"cells.{name}": value for name, value in vars(model.cells).items()}
    write_arrays(path, description=json.dumps(description), **arrays)


def load_model(path: Path) -> AnyModel:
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


def _assemble(path: Path, arrays: dict[str, Any]) -> AnyModel:
    description = json.loads(str(arrays["description"]))
    if description["format"] != FORMAT:
        raise ValueError(f"its format is {description['format']!r}")
    if description["version"] > VERSION:
        raise ModelError(f"{path} has format version {description['version']}. Upgrade bci-app to read it.")
    spec, artefacts = _spec(description["origin"]), ArtefactDetector(arrays["guard.scale"], arrays["guard.covariance"])
    ssvep = spec.paradigm == "ssvep"
    estimator: Any = (DECODERS if ssvep else CLASSIFIERS)[description["classifier"]](
        **description["classifier_parameters"]
    )
    for name, value in arrays.items():
        if name.startswith(_FITTED) and name.endswith("_") and not name.endswith("__"):
            setattr(estimator, name.removeprefix(_FITTED), value)
    model: AnyModel
    if ssvep:
        cells = Cells(arrays["cells.labels"], arrays["cells.cell_of"], arrays["cells.chances"])
        held_out = arrays["held_out_evidence"], arrays["held_out_states"]
        model = SsvepModel(spec, artefacts, estimator, float(description["weight"]), cells, *held_out)
    else:
        score_model = SCORE_MODELS[description["score_model"]](**description["score_parameters"])
        model = P300Model(spec, artefacts, estimator, score_model, arrays["held_out_scores"], arrays["held_out_labels"])
    # Parts that do not fit together should fail now, not in the middle of a run.
    model.evidence(np.zeros((len(spec.channels), len(spec.preprocessing.offsets))))
    if not 0 <= model.auc <= 1:
        raise ValueError("its held-out scores make no sense")
    return model


def _spec(fields: dict[str, Any]) -> InputSpec:
    def with_tuples(values: dict[str, Any]) -> dict[str, Any]:
        return {name: tuple(value) if isinstance(value, list) else value for name, value in values.items()}

    fields["preprocessing"] = Preprocessing(**with_tuples(fields["preprocessing"]))
    (start, end), rate_hz = fields["preprocessing"].window_seconds, fields["preprocessing"].epoch_rate_hz
    if not 0 < (end - start) * rate_hz * len(fields["channels"]) <= MOST_EPOCH_VALUES:
        raise ValueError("its epochs have no sensible size")
    return InputSpec(**with_tuples(fields))


def _name_of(part: object, registry: dict[str, Any]) -> str:
    return next(name for name, kind in registry.items() if type(part) is kind)
