"""Cutting P300 recordings into labelled epochs, and training on them."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from bci_app import user_code
from bci_app.config.settings import Settings
from bci_app.errors import BciError
from bci_app.progress import Progress
from bci_app.speller.planning.problem import delay_slots
from bci_app.store.session import Session
from calibration.arrays import FloatArray, IntArray
from calibration.folds import FOLDS
from calibration.model import InputSpec
from calibration.p300.classifiers import CLASSIFIERS
from calibration.p300.classifiers.own import OwnKind
from calibration.p300.model import P300Model
from calibration.p300.scores import SCORE_MODELS
from calibration.p300.training import Examples, fit_model, usable_examples
from calibration.p300.window_choice import quickest_window, shortened
from calibration.preprocessing.epochs import Preprocessing, cut_epochs
from drivers.recording import Event, Recording

EARLIEST_END_SECONDS = 0.5
"""No window ends sooner, so that a response which comes a little late is still seen."""


def train(
    recordings: Sequence[Recording], settings: Settings, session: Session | None, progress: Progress
) -> P300Model:
    """Fit a P300 model to the labelled flashes of the recordings.

    If they come from a `session`, the model keeps its paradigm, pace and offset for typing to use.
    """
    examples = examples_in(recordings, settings.part(Preprocessing))
    if session is not None:
        spec = replace(
            examples.spec,
            paradigm=session.settings.paradigm,
            flash_seconds=session.settings.flash_seconds,
            offset_seconds=session.settings.offset_seconds,
        )
        examples = replace(examples, spec=spec)
    if settings.auto_window:
        examples = _with_quickest_window(examples, settings)
    score_model = SCORE_MODELS[settings.score_model]
    classifier = CLASSIFIERS.get(settings.classifier) or _own_classifier(settings.classifier)
    return fit_model(examples, classifier, score_model, partial(progress, "Training"))


def examples_in(recordings: Sequence[Recording], preprocessing: Preprocessing) -> Examples:
    """Cut an epoch for each labelled flash, on the channels of the first recording.

    Selections are numbered on from one recording to the next, so that no two share a number.
    """
    first = recordings[0].signal
    simulated = any(recording.signal.simulated for recording in recordings)
    spec = InputSpec(first.channels, first.rate_hz, preprocessing, simulated)
    epochs = []
    labels = []
    selections = []
    next_selection = 0
    for recording in recordings:
        flashes = _labelled_flashes(recording)
        epochs.append(_epochs_of(flashes, recording, spec))
        labels += [flash.is_target for flash in flashes]
        numbers = next_selection + _selection_numbers(flashes)
        selections.append(numbers)
        next_selection = numbers.max() + 1
    return Examples(
        np.concatenate(epochs), np.array(labels, dtype=bool), np.concatenate(selections), spec
    )


def _with_quickest_window(examples: Examples, settings: Settings) -> Examples:
    """The examples, cut to the window with which this subject is expected to type fastest."""
    pace = settings.model_copy(
        update={
            "delay": None,
            "flash_seconds": examples.spec.flash_seconds or settings.flash_seconds,
        }
    )
    offsets = examples.spec.preprocessing.offsets
    most_points = {  # Of the windows that have the same delay, only the longest is worth trying.
        delay_slots(pace, end_seconds): points
        for points, end_seconds in enumerate(offsets.tolist(), start=1)
        if end_seconds >= EARLIEST_END_SECONDS or points == len(offsets)
    }
    delays = {points: delay for delay, points in most_points.items()}
    usable, _ = usable_examples(examples)
    return shortened(examples, quickest_window(usable, delays))


def _own_classifier(reference: str) -> OwnKind:
    """Load a user's classifier, which `reference` gives as FILE:NAME or MODULE:NAME."""
    name = reference.rpartition(":")[2]
    return OwnKind(name, user_code.maker(reference, "classifier"))


def _labelled_flashes(recording: Recording) -> list[Event]:
    """The flashes that are marked as target or nontarget. Raises `BciError` if there are none."""
    flashes = [event for event in recording.events if event.is_target is not None]
    if not flashes:
        raise BciError(
            f"{recording.signal.name} is unlabelled: no flash is marked as target or nontarget. "
            "Train on a calibration or a copy-phrase."
        )
    return flashes


def _epochs_of(flashes: Sequence[Event], recording: Recording, spec: InputSpec) -> FloatArray:
    """The preprocessed epochs (flashes, channels, points), in µV."""
    signal = recording.signal
    columns = spec.columns_in(signal.name, signal.channels, signal.rate_hz)
    samples = recording.samples[:, columns]
    onsets = [flash.onset for flash in flashes]
    return cut_epochs(spec.preprocessing, signal.rate_hz, samples, recording.times, onsets)


def _selection_numbers(flashes: Sequence[Event]) -> IntArray:
    """The number of each flash's selection, counting from 0.

    An oddball task is one unbroken run that spells nothing. It is cut into a block for each fold
    of the cross-validation.
    """
    given = [-1 if flash.selection is None else flash.selection for flash in flashes]
    _, numbers = np.unique(given, return_inverse=True)
    is_oddball_task = numbers.max() == 0 and not any(flash.items for flash in flashes)
    if is_oddball_task:
        return np.arange(len(flashes)) * FOLDS // len(flashes)
    return numbers
