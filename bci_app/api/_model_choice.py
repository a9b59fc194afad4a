"""Which model a run uses, and with which display offset."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from bci_app import user_code
from bci_app.config.sources import merge
from bci_app.errors import BciError
from bci_app.paradigms.registry import open_model
from bci_app.store.session import Session, is_session
from bci_app.store.subjects import LEARNED_FILE, MODEL_FILE, Subject
from calibration.errors import ModelError
from calibration.model import Model
from calibration.storage.model_file import read_spec
from drivers.recording import Recording


@dataclass(frozen=True)
class ModelChoice:
    """A model, and what the operator must be told of it once the run is sure to use it."""

    path: Path
    model: Model
    warnings: tuple[str, ...] = ()
    note: str = ""


def named_model(path: Path, real: bool) -> ModelChoice:
    """A model that the operator names is used whatever it is, with a warning if it is unlikely to work."""
    model = open_model(path)
    warnings = [] if model.usable else [model.advice]
    if real and model.spec.simulated:
        warnings.append(
            "The model was trained on a simulated subject. Calibrate with this amplifier first."
        )
    return ModelChoice(path, model, tuple(warnings))


def latest_model(
    subject: Subject, paradigms: Sequence[str], *, learned: bool = True
) -> ModelChoice:
    """The subject's latest usable model: a calibration's or, if `learned`, what a run has made of one.

    After a failed calibration, only one of the same paradigm will do.
    """
    failed: ModelChoice | None = None
    warnings: list[str] = []
    for folder in reversed(subject.sessions()):
        if not folder.name.endswith("_calibrate"):
            try:
                if learned and (choice := _learned_in(folder, paradigms)):
                    instead = (
                        [f"{' '.join(warnings)} An earlier model is used instead."]
                        if warnings
                        else []
                    )
                    return replace(choice, warnings=tuple(instead))
            except ModelError:
                warnings.append(f"The model learned in {folder.name} is damaged.")
        elif not (path := folder / MODEL_FILE).is_file():
            warnings.append(f"The calibration {folder.name} made no model.")
        elif (paradigm := read_spec(path).paradigm) in paradigms:
            if (model := open_model(path)).usable:
                instead = (
                    [f"{' '.join(warnings)} The earlier {folder.name} is used instead."]
                    if warnings
                    else []
                )
                return ModelChoice(path, model, tuple(instead))
            failed, paradigms = failed or ModelChoice(path, model), [str(paradigm)]
            warnings.append(
                f"The calibration {folder.name} is unusable, with an AUC of {model.auc:.2f}."
            )
    if failed:
        raise BciError(
            f"{failed.model.advice} To use that calibration all the same, give --model {failed.path}."
        )
    raise BciError(
        f"{subject.name} has no calibration for {' or '.join(paradigms)} in {subject.folder.parent} yet. "
        f"{subject.left_out('calibrate')}Run `bci calibrate --subject {subject.name} --paradigm {paradigms[0]}` "
        "first, or name a model with --model."
    )


def _learned_in(folder: Path, paradigms: Sequence[str]) -> ModelChoice | None:
    path = folder / LEARNED_FILE
    if not (
        path.is_file()
        and read_spec(path).paradigm in paradigms
        and (model := open_model(path)).usable
    ):
        return None
    return ModelChoice(
        path, model, note=f"The decoder goes on from what it had learned in {folder.name}."
    )


def with_own_code(model: Model, given: dict[str, Any]) -> Model:
    """A model of a user's classifier, fitted again. Only what is `given` may name it, and no stored setting."""
    name = check_own_code(model.own_code, given)
    if not model.own_code:
        return model
    with threadpool_limits(1):
        return model.with_code(user_code.maker(name, "classifier"))


def check_own_code(own_code: str, given: dict[str, Any]) -> str:
    """The classifier that is `given`, which must be a user's if and only if the model has that `own_code`."""
    name = str(merge(given).get("classifier", ""))
    if not own_code and user_code.names_code("classifier", name):
        raise BciError(
            f"The model was not trained with {name}. Make one with `bci train --classifier {name}`."
        )
    if own_code and not name.endswith(f":{own_code}"):
        raise BciError(
            f"The model was trained with a classifier of your own, and no file may make code run. "
            f"Name it again: --classifier FILE.py:{own_code}"
        )
    return name


def trained_offset(path: Path) -> float | None:
    """The offset, in seconds, that a model was trained with. For format version 1 only its calibration knows."""
    offset = read_spec(path).offset_seconds
    if offset is None and path.name == MODEL_FILE and is_session(path.parent):
        session = Session.open(path.parent, events=False)
        return session.settings.offset_seconds if session.task == "calibrate" else None
    return offset


def choose_offset(trained: float | None, current: float) -> tuple[float, str]:
    """The offset to decode with, in seconds, and why. An offset of 0 is one that was never measured.

    A model trained without one has learned the delay as part of the response, so allowing for it would count it twice.
    """
    now = f"{1000 * current:g} ms"
    if trained is None:
        unknown = f"The model does not say which display offset it was trained with, so the current {now} is used."
        return current, unknown if current else ""
    own = f"{1000 * trained:g} ms"
    if trained == current:
        return (
            current,
            f"The display offset is {now}, as when the model was trained." if current else "",
        )
    if not trained:
        return trained, (
            f"The model was trained before a display offset was measured, so it keeps its own of {own}, "
            f"not the current {now}. Calibrate again to use that."
        )
    if not current:
        return trained, f"No display offset is set, so the model keeps its own of {own}."
    return (
        current,
        f"The current display offset of {now} is used. The model was trained with {own}.",
    )


def with_offset(
    recording: Recording, session: Session, offset_seconds: float
) -> tuple[Recording, Session]:
    """A session and its recording, with the onsets that another display offset gives."""
    moved = recording.with_events_moved(offset_seconds - session.settings.offset_seconds, 1)
    return moved, replace(
        session, settings=session.settings.model_copy(update={"offset_seconds": offset_seconds})
    )
