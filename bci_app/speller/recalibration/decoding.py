"""What recalibration needs of a paradigm."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from calibration.arrays import FloatArray
from calibration.model import InputSpec, Model
from policies.belief import Evidence, Items

Scorer = Callable[[FloatArray, "Stimulus"], Evidence]
"""Turns a selection's epochs (channels, points) into evidence, one after another."""


@dataclass(frozen=True)
class Stimulus:
    """A flash, or a window of flicker, that was shown while a key was marked."""

    selection: int
    onset: float
    items: Items
    """The items that it lit."""
    label: Any
    """What it did to the marked key, in the paradigm's own terms."""
    regressors: FloatArray | None = None
    """In c-VEP, the event regressors of each of `items`."""


@dataclass(frozen=True)
class Example:
    """A wide epoch (channels, points) of every channel, with the `label` of its stimulus."""

    onset: float
    epoch: FloatArray
    label: Any


class FreshDecoding(Protocol):
    """A paradigm's way to fit a model from nothing, and to try it. It goes to another process."""

    @property
    def window_seconds(self) -> tuple[float, float]:
        """The span of the wide epochs, which holds a response that has moved either way."""

    def fit(self, examples: Sequence[Example], spec: InputSpec) -> Model | None:
        """Fit a model to the latest `examples`, which `spec` describes. None if nothing shows."""

    def scorer(self, model: Model) -> Scorer:
        """Begin a selection that `model` decodes."""
