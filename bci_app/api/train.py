"""Training a model from recordings."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from bci_app.config.settings import Settings
from bci_app.config.sources import named, resolve
from bci_app.errors import BciError, public
from bci_app.offline.recordings import AnyPath, open_recording, paths_of, require_events
from bci_app.paradigms.ssvep.train import train_ssvep
from bci_app.progress import Progress, silent
from bci_app.store.session import Session, is_session
from calibration.arrays import IntArray
from calibration.classifiers import CLASSIFIERS
from calibration.epochs import Preprocessing, cut_epochs
from calibration.errors import ModelError
from calibration.folds import FOLDS
from calibration.model import InputSpec
from calibration.model_file import AnyModel, load_model, save_model
from calibration.scores import SCORE_MODELS
from calibration.ssvep.decoders import DECODERS
from calibration.training import Examples, fit_model
from drivers.recording import Event, Recording


@dataclass(frozen=True)
class Trained:
    model: Path
    auc: float
    """Cross-validated, for single flashes or SSVEP windows."""
    auc_interval: tuple[float, float]
    seconds: float
    events: int
    usable: bool
    bad_channels: tuple[str, ...]
    advice: str


@public
def train(
    recordings: AnyPath | Sequence[AnyPath],
    output: AnyPath,
    *,
    events: AnyPath | None = None,
    progress: Progress = silent,
    **settings: Any,
) -> Trained:
    """Fit a model to labelled recordings, and write it to `output`."""
    output = Path(output)
    _check_output(output)
    source = resolve({name: value for name, value in settings.items() if not name.startswith("window")})
    opened, sessions = zip(
        *(open_recording(path, source, events) for path in paths_of(recordings, events)), strict=True
    )
    ssvep = any(recording.is_ssvep for recording in opened)  # The defaults, and a window's limits, depend on it.
    chosen = resolve(settings, over={"paradigm": "ssvep"} if ssvep else None)
    check_decoding(chosen)
    start = time.perf_counter()
    model = train_on(opened, chosen, sessions[-1], progress)
    seconds = time.perf_counter() - start
    save_model(model, output)
    events_used, bad = sum(len(recording.events) for recording in opened), model.spec.bad_channels
    return Trained(output, model.auc, model.auc_interval, seconds, events_used, model.usable, bad, model.advice)


def preprocessing_in(settings: Settings) -> Preprocessing:
    return Preprocessing(settings.band_hz, settings.filter_order, settings.window_seconds, settings.epoch_rate_hz)


def check_decoding(settings: Settings) -> None:
    """Refuse a wrong name now, before anyone has sat through a calibration."""
    named("classifier", settings.classifier, DECODERS if settings.paradigm == "ssvep" else CLASSIFIERS)
    named("score model", settings.score_model, SCORE_MODELS)


def train_on(
    recordings: Sequence[Recording], settings: Settings, session: Session | None, progress: Progress = silent
) -> AnyModel:
    """A model that comes from a `session` of ours remembers its paradigm and pace, for typing to keep."""
    for index, recording in enumerate(recordings):
        require_events(recording)
        if any(np.array_equal(recording.samples, other.samples) for other in recordings[:index]):
            raise BciError(
                f"The EEG of {recording.signal.name} is given twice, which would flatter the AUC. Name it once."
            )
    if settings.paradigm == "ssvep":
        with threadpool_limits(1):
            return train_ssvep(recordings, preprocessing_in(settings), settings.classifier, progress)
    examples = examples_in(recordings, preprocessing_in(settings))
    if session is not None:
        ran = session.settings
        examples = replace(
            examples, spec=replace(examples.spec, paradigm=ran.paradigm, flash_seconds=ran.flash_seconds)
        )
    with threadpool_limits(1):  # The matrices are small, and threads only get in each other's way.
        return fit_model(
            examples,
            named("classifier", settings.classifier, CLASSIFIERS),
            named("score model", settings.score_model, SCORE_MODELS),
            lambda share: progress("Training", share),
        )


def examples_in(recordings: Sequence[Recording], preprocessing: Preprocessing) -> Examples:
    first = recordings[0].signal
    simulated = any(recording.signal.simulated for recording in recordings)
    spec = InputSpec(first.channels, first.rate_hz, preprocessing, simulated)
    epochs, labels, selections = [], [], [np.array([-1])]
    for recording in recordings:
        signal = recording.signal
        flashes = [event for event in recording.events if event.is_target is not None]
        if not flashes:
            raise BciError(
                f"{signal.name} is unlabelled: no flash is marked as target or nontarget. "
                "Train on a calibration or a copy-phrase."
            )
        columns = spec.columns_in(signal.name, signal.channels, signal.rate_hz)
        onsets = [flash.onset for flash in flashes]
        epochs.append(cut_epochs(preprocessing, signal.rate_hz, recording.samples[:, columns], recording.times, onsets))
        labels += [flash.is_target for flash in flashes]
        selections.append(selections[-1].max() + 1 + _selection_numbers(flashes))
    return Examples(np.concatenate(epochs), np.array(labels, dtype=bool), np.concatenate(selections[1:]), spec)


def _selection_numbers(flashes: Sequence[Event]) -> IntArray:
    """Number selections from 0. One unbroken run that spells nothing, an oddball task, is cut into blocks."""
    given = [-1 if flash.selection is None else flash.selection for flash in flashes]
    _, numbers = np.unique(given, return_inverse=True)
    if numbers.max() == 0 and not any(flash.items for flash in flashes):
        return np.arange(len(flashes)) * FOLDS // len(flashes)
    return numbers


def _check_output(output: Path) -> None:
    """An older model may be replaced; nothing else may."""
    if not output.exists():
        return
    if is_session(output.parent):
        raise BciError(f"{output} belongs to a session, and is kept as it is. Choose another -o.")
    try:
        load_model(output)
    except ModelError:
        raise BciError(f"{output} exists and is not a model, so it is not overwritten. Choose another -o.") from None
