"""A subject's model: all that it takes to turn their EEG into evidence."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

from calibration.arrays import BoolArray, FloatArray
from calibration.errors import ModelError
from calibration.preprocessing.artefacts import ArtefactDetector
from calibration.preprocessing.epochs import Preprocessing
from calibration.quality import auc, auc_interval, deviations_above_chance
from calibration.storage.estimator_arrays import Contents

RATE_TOLERANCE = 0.01
LEAST_AUC, FAIR_AUC = 0.62, 0.75
LEAST_DEVIATIONS = 3.1
"""The z-score of the AUC that a usable model needs. Noise reaches it in about one calibration of a thousand."""


@dataclass(frozen=True)
class InputSpec:
    """What a model was trained on, and so what it needs."""

    channels: tuple[str, ...]
    rate_hz: float
    preprocessing: Preprocessing
    simulated: bool
    bad_channels: tuple[str, ...] = ()
    paradigm: str | None = None
    flash_seconds: float | None = None
    """From one onset to the next. It and `paradigm` are None for another program's recordings."""
    offset_seconds: float | None = None
    """The display offset: 0 if none had been measured, None for another program's recordings or format version 1."""

    def columns_in(self, source: str, channels: Sequence[str], rate_hz: float) -> list[int]:
        """The index among a source's `channels` of each of ours, whatever their order or letter case."""
        remedy = (
            "Use the amplifier and settings that the model was trained with, or calibrate again."
        )
        if not math.isclose(rate_hz, self.rate_hz, rel_tol=RATE_TOLERANCE):
            raise ModelError(
                f"The model needs {self.rate_hz:g} Hz, but {source} has {rate_hz:g} Hz. {remedy}"
            )
        index = {name.casefold(): column for column, name in enumerate(channels)}
        if missing := [name for name in self.channels if name.casefold() not in index]:
            raise ModelError(
                f"The model needs the channels {_listed(missing)}, but {source} has {_listed(channels)}. "
                + remedy
            )
        return [index[name.casefold()] for name in self.channels]


class Model(ABC):
    """The base of every paradigm's model: its input, and its quality as judged by held-out scores."""

    spec: InputSpec
    artefacts: ArtefactDetector
    ready_auc: ClassVar[tuple[float, float]] = 0.75, 0.65
    """What a short and a long calibration need. Self-training soon betters a fair model, but cannot lift a poor one."""
    _response: ClassVar[str]
    _electrodes: ClassVar[str]
    _instruction: ClassVar[str]

    @property
    @abstractmethod
    def held_out(self) -> tuple[FloatArray, BoolArray]:
        """Scores (n,) from cross-validation, and whether each belongs to a target."""

    @abstractmethod
    def evidence(self, epoch: FloatArray, /) -> float | FloatArray:
        """The log-likelihood ratios that one epoch (channels, points) gives."""

    @abstractmethod
    def stored(self) -> tuple[Contents, Contents]:
        """What this kind of model adds to a file's description, and to its arrays."""

    @classmethod
    @abstractmethod
    def restored(
        cls, spec: InputSpec, artefacts: ArtefactDetector, description: Contents, arrays: Contents
    ) -> Self:
        """The inverse of `stored`."""

    @property
    def can_learn(self) -> bool:
        """Whether it holds what it needs to go on learning."""
        return False

    def without_memory(self) -> Self:
        """Return the model without the examples that it keeps for learning."""
        return self

    @property
    def own_code(self) -> str:
        """The name of the user's classifier that it needs, if any. It cannot decode until `with_code` has that."""
        return ""

    def with_code(self, make: Callable[[], Any]) -> Self:
        return self

    @property
    def auc(self) -> float:
        return auc(*self.held_out) or 0.0

    @property
    def auc_interval(self) -> tuple[float, float]:
        return auc_interval(self.auc, self.held_out[1])

    @property
    def usable(self) -> bool:
        return (
            self.auc >= LEAST_AUC
            and deviations_above_chance(self.auc, self.held_out[1]) >= LEAST_DEVIATIONS
        )

    @property
    def advice(self) -> str:
        """A verdict on the calibration for the operator, with what to try if it is poor."""
        left_out = (
            f"Left out as bad: {', '.join(self.spec.bad_channels)}. "
            if self.spec.bad_channels
            else ""
        )
        if not self.usable:
            return left_out + (
                f"The signal is unusable: no {self._response} stands out from chance. Check the electrodes, above "
                f"all {self._electrodes}, make sure that the subject {self._instruction}, and calibrate again."
            )
        if self.auc < FAIR_AUC:
            return (
                left_out
                + "The signal is weak, so selections will be slow. Better contact or more cues may help."
            )
        return left_out + "The signal is good enough to use."


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names[:16]) + (f" and {len(names) - 16} more" if len(names) > 16 else "")
