"""A subject's c-VEP model, and the evidence that it gives as a selection goes on."""

import math
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy import special

from calibration.arrays import BoolArray, FloatArray
from calibration.cvep.reconvolution import Reconvolution
from calibration.cvep.regressors import EVENT_KINDS, REGRESSOR_POINTS
from calibration.errors import ModelError
from calibration.model import RATE_TOLERANCE, InputSpec, Model
from calibration.preprocessing.artefacts import ArtefactDetector, Trust
from calibration.remembered import check_remembered, worth_keeping
from calibration.storage.estimator_arrays import Contents, attributes_of

SIZES = np.array([0.45, 0.75, 1.0, 1.3])
"""The sizes that a response may have, as multiples of its usual one. Allowing for them, a weak
response costs time, and not accuracy."""
SIZE_PRIOR = np.array([0.08, 0.17, 0.5, 0.25])
"""The prior chance of each of `SIZES`."""
SIZE_CHANGE = 0.03
"""The chance, at each window, that the size is drawn afresh."""
NOISE_UPDATE = 0.2
"""The weight of each new window in the running variance of the noise."""
LEAST_NOISE = 0.3
"""The floor on that variance, which is 1 in training. Near-silence must not inflate evidence."""
WEAK_TRUST = 0.5
"""The factor on the evidence of a window with a suspected artefact."""
SECOND = 10
"""The number of windows in a second."""
CAPACITY_WINDOWS = 3000
"""A model remembers five minutes of EEG. This bounds the cost of a refit, and a model's size."""


@dataclass(frozen=True)
class Windows:
    """Windows of EEG, oldest first, each labelled with the key that was attended in it."""

    epochs: NDArray[np.float32]
    """(n, channels, 2 * POINTS): the window before and this one, in each channel's deviations.

    A channel that was left out at the time is NaN.
    """
    drives: NDArray[np.float16]
    """(n, EVENT_KINDS, REGRESSOR_POINTS): the attended key's event regressors.

    The field has this name because model files store it under the key `memory.drives`.
    """
    weights: FloatArray
    """(n,): the chance that each label is right."""

    def __len__(self) -> int:
        return len(self.weights)

    def only(self, kept: BoolArray | slice) -> "Windows":
        """Return the windows that `kept` picks."""
        return Windows(self.epochs[kept], self.drives[kept], self.weights[kept])

    def latest(self) -> "Windows":
        """Return as many of the newest windows as a model remembers."""
        return self.only(worth_keeping(self.epochs, CAPACITY_WINDOWS))

    def followed_by(self, *others: "Windows") -> "Windows":
        """Return these windows with all those of `others` after them."""
        parts = (self, *others)
        return Windows(
            np.concatenate([part.epochs for part in parts]),
            np.concatenate([part.drives for part in parts]),
            np.concatenate([part.weights for part in parts]),
        )


@dataclass(frozen=True)
class CvepModel(Model):
    """Predicts the EEG under each key's code, and scales the evidence by what held-out EEG bore."""

    spec: InputSpec
    artefacts: ArtefactDetector
    bits_per_second: float
    reconvolution: Reconvolution
    gain: float
    """The size of the response in held-out EEG, as a share of what was fitted."""
    caution: float
    """The factor on all evidence, at most 1, since the noise is never quite white."""
    held_out_evidence: FloatArray
    """(windows, codes): the evidence for the attended code, and then for some that were not."""
    memory: Windows | None = None
    """The windows that self-training goes on from."""

    ready_auc = (0.95, 0.8)
    _response = "response to the flicker"
    _electrodes = "at Oz and around it"
    _instruction = "can keep their eyes on the cued key"

    @property
    def held_out(self) -> tuple[FloatArray, BoolArray]:
        """Each code's evidence in each second, less the mean, and whether it was attended."""
        evidence = sum_by_second(self.held_out_evidence)
        seconds, codes = evidence.shape
        scores = evidence - evidence.mean(axis=1, keepdims=True)
        is_attended = np.arange(codes) == 0
        return scores.ravel(), np.tile(is_attended, seconds)

    @property
    def can_learn(self) -> bool:
        return self.memory is not None

    def without_memory(self) -> Self:
        return replace(self, memory=None)

    def evidence(self, epoch: FloatArray, regressors: FloatArray | None = None) -> FloatArray:
        """Return each key's evidence in one window alone. A whole selection needs an `Observer`.

        Without `regressors`, it is the evidence for a single key that stays dark.
        """
        if regressors is None:
            regressors = np.zeros((1, EVENT_KINDS, REGRESSOR_POINTS))
        return Observer(self).evidence(epoch, regressors)

    def check_rate(self, bits_per_second: float, source: str) -> None:
        """Raise `ModelError` unless `source` shows its codes at the rate of the calibration."""
        if not math.isclose(bits_per_second, self.bits_per_second, rel_tol=2 * RATE_TOLERANCE):
            raise ModelError(
                f"The model is for codes of {self.bits_per_second:.0f} bits a second, "
                f"but {source} has {bits_per_second:.0f}. "
                "Use a screen at the refresh rate of the calibration, or calibrate again."
            )

    def stored(self) -> tuple[Contents, Contents]:
        description = {
            "bits_per_second": self.bits_per_second,
            "gain": self.gain,
            "caution": self.caution,
        }
        arrays = dict(vars(self.reconvolution))
        if self.memory:
            arrays |= attributes_of(self.memory, "memory.")
        return description, arrays

    @classmethod
    def restored(
        cls, spec: InputSpec, artefacts: ArtefactDetector, description: Contents, arrays: Contents
    ) -> Self:
        bits_per_second = float(description["bits_per_second"])
        gain = float(description["gain"])
        caution = float(description["caution"])
        memory = None
        if "memory.epochs" in arrays:
            memory = Windows(*(arrays[f"memory.{field.name}"] for field in fields(Windows)))
            check_remembered(memory.epochs)
        numbers = (bits_per_second, gain, caution, arrays["filters"], arrays["responses"])
        if not all(np.isfinite(part).all() for part in numbers):
            raise ValueError("it holds values that are no numbers")
        return cls(
            spec=spec,
            artefacts=artefacts,
            bits_per_second=bits_per_second,
            reconvolution=Reconvolution(arrays["filters"], arrays["responses"]),
            gain=gain,
            caution=caution,
            held_out_evidence=arrays["held_out_evidence"],
            memory=memory,
        )


class Observer:
    """Turns the windows of one selection into evidence, one after another.

    It tracks how noisy the EEG is, and how large each key's response would have to be.
    """

    def __init__(self, model: CvepModel) -> None:
        self._model = model
        self._noise: FloatArray | None = None
        self._size_chances: FloatArray = SIZE_PRIOR
        """The chance of each of `SIZES`. After the first window, there is a row for each key."""

    def evidence(self, epoch: FloatArray, regressors: FloatArray) -> FloatArray:
        """Take the next window, and return ln p(window | key) / p(window | no key) for each key.

        Both are conditional on the earlier windows. `epoch` is (channels, 2 * POINTS), and
        `regressors` is (keys, EVENT_KINDS, REGRESSOR_POINTS). A spoilt window gives NaN.
        """
        model = self._model
        epoch, trust = model.artefacts.inspect(epoch)
        if trust is Trust.NONE:
            return np.full(len(regressors), np.nan)
        scaled = epoch / model.artefacts.scale[model.artefacts.used]
        sources = model.reconvolution.sources(scaled, regressors[0])
        self._noise = noise_level(self._noise, sources)
        expected = model.gain * model.reconvolution.expected(regressors)
        match, energy = matched_filter(sources, expected, self._noise)

        weight = model.caution if trust is Trust.FULL else model.caution * WEAK_TRUST
        evidence_by_size = np.outer(match, SIZES) - np.outer(energy, SIZES**2) / 2
        size_chances = (1 - SIZE_CHANGE) * self._size_chances + SIZE_CHANGE * SIZE_PRIOR
        joint = np.log(size_chances) + weight * evidence_by_size
        self._size_chances = special.softmax(joint, axis=1)
        evidence: FloatArray = np.logaddexp.reduce(joint, axis=1)
        return evidence


def noise_level(before: FloatArray | None, sources: FloatArray) -> FloatArray:
    """Return each source's running variance (sources,) after the window `sources` (POINTS, ...).

    `before` is the running variance until then, or None at the first window.
    """
    power: FloatArray = (sources**2).mean(axis=0)
    level = np.maximum(1.0, power) if before is None else before
    return np.maximum(LEAST_NOISE, (1 - NOISE_UPDATE) * level + NOISE_UPDATE * power)


def matched_filter(
    sources: FloatArray, expected: FloatArray, noise: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Return the match and the energy of each `expected` response (..., POINTS, sources).

    The match is its inner product with `sources`, and the energy is that with itself, both over
    the variance `noise`. The Gaussian log-likelihood ratio of a response is match - energy / 2.
    """
    match = (expected * sources / noise).sum(axis=(-2, -1))
    energy = (expected**2 / noise).sum(axis=(-2, -1))
    return match, energy


def sum_by_second(values: FloatArray) -> FloatArray:
    """Sum `values` (windows, codes) into (seconds, codes). A last part of a second is dropped."""
    whole = values[: len(values) // SECOND * SECOND]
    sums: FloatArray = whole.reshape(-1, SECOND, values.shape[1]).sum(axis=1)
    return sums
