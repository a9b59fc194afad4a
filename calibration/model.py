"""A subject's model: all that it takes to turn their EEG into evidence."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

from calibration.arrays import BoolArray, FloatArray
from calibration.errors import ModelError
from calibration.preprocessing.artefacts import ArtefactDetector
from calibration.preprocessing.epochs import Preprocessing
from calibration.quality import auc, auc_interval, deviations_above_chance
from calibration.storage.estimator_arrays import Contents

RATE_TOLERANCE = 0.01
"""The share by which a source's sampling rate may differ from the one a model was trained at."""
LEAST_AUC = 0.62
"""A model with a lower held-out AUC is unusable."""
FAIR_AUC = 0.75
"""A usable model with a lower held-out AUC is weak: its selections will be slow."""
LEAST_DEVIATIONS = 3.1
"""The z-score of the AUC that a usable model needs. Noise reaches it about once in a thousand."""
MOST_LISTED_CHANNELS = 16
"""An error message names this many channels, and counts the rest."""


@dataclass(frozen=True)
class InputSpec:
    """The channels, rate and preprocessing that a model was trained on, and so needs."""

    channels: tuple[str, ...]
    rate_hz: float
    preprocessing: Preprocessing
    simulated: bool
    bad_channels: tuple[str, ...] = ()
    """The channels that were recorded but left out of `channels`."""
    paradigm: str | None = None
    """The paradigm's name. None for another program's recordings."""
    flash_seconds: float | None = None
    """The time from one onset to the next. None for another program's recordings."""
    offset_seconds: float | None = None
    """The display offset, or 0 if none had been measured. None for another program's recordings,
    and in models of format version 1."""

    def indices_of(self, channels: Collection[str]) -> tuple[int, ...]:
        """Return the indices of the model's channels that are among these, in any letter case."""
        named = {name.casefold() for name in channels}
        return tuple(index for index, name in enumerate(self.channels) if name.casefold() in named)

    def absent_from(self, channels: Collection[str]) -> tuple[str, ...]:
        """Return the model's channels that a source with these `channels` lacks."""
        present = self.indices_of(channels)
        return tuple(name for index, name in enumerate(self.channels) if index not in present)

    def columns_in(self, source: str, channels: Sequence[str], rate_hz: float) -> list[int]:
        """Return the index of each of the model's channels among a source's `channels`.

        Order and letter case do not matter. Raises `ModelError` if the source lacks a channel or
        has another rate.
        """
        remedy = (
            "Use the amplifier and settings that the model was trained with, or calibrate again."
        )
        if not math.isclose(rate_hz, self.rate_hz, rel_tol=RATE_TOLERANCE):
            raise ModelError(
                f"The model needs {self.rate_hz:g} Hz, but {source} has {rate_hz:g} Hz. {remedy}"
            )
        if missing := self.absent_from(channels):
            raise ModelError(
                f"The model needs the channels {_listed(missing)}, "
                f"but {source} has {_listed(channels)}. {remedy}"
            )
        column_of = {name.casefold(): column for column, name in enumerate(channels)}
        return [column_of[name.casefold()] for name in self.channels]


class Model(ABC):
    """The base of every paradigm's model: its input, and its quality on held-out scores."""

    spec: InputSpec
    artefacts: ArtefactDetector
    ready_auc: ClassVar[tuple[float, float]] = (0.75, 0.65)
    """The AUC at which a short calibration may end, and the AUC at which a long one may.
    Self-training soon betters a fair model, but cannot lift a poor one."""

    # The paradigm's words in `advice`: what is looked for, where, and what the subject must do.
    _response: ClassVar[str]
    _electrodes: ClassVar[str]
    _instruction: ClassVar[str]

    @property
    @abstractmethod
    def held_out(self) -> tuple[FloatArray, BoolArray]:
        """Scores (n,) from cross-validation, and whether each belongs to a target."""

    @abstractmethod
    def evidence(self, epoch: FloatArray, /) -> float | FloatArray:
        """Return the log-likelihood ratios that one epoch (channels, points) gives."""

    @abstractmethod
    def stored(self) -> tuple[Contents, Contents]:
        """Return what this kind of model adds to a file's JSON description, and to its arrays."""

    @classmethod
    @abstractmethod
    def restored(
        cls, spec: InputSpec, artefacts: ArtefactDetector, description: Contents, arrays: Contents
    ) -> Self:
        """Rebuild a model from a file's description and arrays. This is the inverse of `stored`."""

    @property
    def can_learn(self) -> bool:
        """Whether the model holds what self-training needs."""
        return False

    @property
    def left_out(self) -> tuple[str, ...]:
        """The channels of its spec that the model does without, until they are mended."""
        return tuple(self.spec.channels[channel] for channel in self.artefacts.left_out)

    def without_memory(self) -> Self:
        """Return the model without the examples that it keeps for self-training."""
        return self

    @property
    def own_code(self) -> str:
        """The name of the user's own classifier, if the model has one, and otherwise empty.

        Such a model cannot decode until `with_code` has given it that classifier.
        """
        return ""

    def with_code(self, make: Callable[[], Any]) -> Self:
        """Return the model bound to the user's estimator that `make` builds, if it needs one."""
        return self

    @property
    def auc(self) -> float:
        """The area under the ROC curve of the held-out scores; 0 if they lack a class."""
        area = auc(*self.held_out)
        return 0.0 if area is None else area

    @property
    def auc_interval(self) -> tuple[float, float]:
        """The 95% confidence interval of `auc`."""
        _, labels = self.held_out
        return auc_interval(self.auc, labels)

    @property
    def usable(self) -> bool:
        """Whether the AUC is both high enough to use, and too high to have come by chance."""
        if self.auc < LEAST_AUC:
            return False
        _, labels = self.held_out
        return deviations_above_chance(self.auc, labels) >= LEAST_DEVIATIONS

    @property
    def advice(self) -> str:
        """A verdict on the calibration for the operator, with what to try if it is poor."""
        if self.spec.bad_channels:
            return f"Left out as bad: {', '.join(self.spec.bad_channels)}. {self._verdict()}"
        return self._verdict()

    def _verdict(self) -> str:
        if not self.usable:
            return (
                f"The signal is unusable: no {self._response} stands out from chance. "
                f"Check the electrodes, above all {self._electrodes}, "
                f"make sure that the subject {self._instruction}, and calibrate again."
            )
        if self.auc < FAIR_AUC:
            return (
                "The signal is weak, so selections will be slow, and a call for help may take "
                "several minutes. Give the subject another way to call. "
                "Better contact or more cues may help."
            )
        return "The signal is good enough to use."


def _listed(channels: Sequence[str]) -> str:
    """Return channel names as text for a message, cut short if there are many."""
    listed = ", ".join(channels[:MOST_LISTED_CHANNELS])
    if len(channels) > MOST_LISTED_CHANNELS:
        return f"{listed} and {len(channels) - MOST_LISTED_CHANNELS} more"
    return listed
