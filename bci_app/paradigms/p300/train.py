"""Cutting P300 recordings into labelled epochs, and training on them."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from bci_app import user_code
from bci_app.config.settings import Settings
from bci_app.errors import BciError
from bci_app.progress import Progress
from bci_app.store.session import Session
from calibration.arrays import IntArray
from calibration.folds import FOLDS
from calibration.model import InputSpec
from calibration.p300.classifiers import CLASSIFIERS
from calibration.p300.classifiers.own import OwnKind
from calibration.p300.model import P300Model
from calibration.p300.scores import SCORE_MODELS
from calibration.p300.training import Examples, fit_model
from calibration.preprocessing.epochs import Preprocessing, cut_epochs
from drivers.recording import Event, Recording


def train(
    recordings: Sequence[Recording], settings: Settings, session: Session | None, progress: Progress
) -> P300Model:
    """A model that comes from a `session` of ours remembers its paradigm, pace and offset, for typing to keep."""
    examples = examples_in(recordings, settings.part(Preprocessing))
    if session is not None:
        spec = replace(
            examples.spec,
            paradigm=session.settings.paradigm,
            flash_seconds=session.settings.flash_seconds,
        )
        examples = replace(
            examples, spec=replace(spec, offset_seconds=session.settings.offset_seconds)
        )
    name, score_model = settings.classifier, SCORE_MODELS[settings.score_model]
    classifier = CLASSIFIERS.get(name) or OwnKind(
        name.rpartition(":")[2], user_code.maker(name, "classifier")
    )
    return fit_model(examples, classifier, score_model, partial(progress, "Training"))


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
        epochs.append(
            cut_epochs(
                preprocessing,
                signal.rate_hz,
                recording.samples[:, columns],
                recording.times,
                onsets,
            )
        )
        labels += [flash.is_target for flash in flashes]
        selections.append(selections[-1].max() + 1 + _selection_numbers(flashes))
    return Examples(
        np.concatenate(epochs), np.array(labels, dtype=bool), np.concatenate(selections[1:]), spec
    )


def _selection_numbers(flashes: Sequence[Event]) -> IntArray:
    """Number selections from 0. One unbroken run that spells nothing, an oddball task, is cut into blocks."""
    given = [-1 if flash.selection is None else flash.selection for flash in flashes]
    _, numbers = np.unique(given, return_inverse=True)
    if numbers.max() == 0 and not any(flash.items for flash in flashes):
        return np.arange(len(flashes)) * FOLDS // len(flashes)
    return numbers
