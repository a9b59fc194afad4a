"""A subject's c-VEP model, and the evidence that it gives as a selection goes on."""

import math
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy import special

from calibration.arrays import BoolArray, FloatArray
from calibration.cvep.reconvolution import Reconvolution
from calibration.cvep.regressors import LAGS, POINTS
from calibration.errors import ModelError
from calibration.model import RATE_TOLERANCE, InputSpec, Model
from calibration.preprocessing.artefacts import ArtefactDetector, Trust
from calibration.storage.estimator_arrays import Contents

SIZES, SIZE_PRIOR = np.array([0.45, 0.75, 1.0, 1.3]), np.array([0.08, 0.17, 0.5, 0.25])
"""A response may be so many times its usual size. Allowing for that, a weak one costs time, and not accuracy."""
SIZE_CHANGE = 0.03
"""The chance, at each window, that the size is drawn afresh."""
NOISE_UPDATE = 0.2
WEAK_TRUST = 0.5
CAPACITY = 3000
SECOND = 10
"""In windows."""


@dataclass(frozen=True)
class Windows:
    """Windows in which one key was attended, oldest first."""

    epochs: NDArray[np.float32]
    """(n, channels, 2 * POINTS): the window before, and this one. In units of each channel's deviation."""
    drives: NDArray[np.float16]
    """(n, 3, LAGS + POINTS - 1), of that key."""
    weights: FloatArray

    def __len__(self) -> int:
        return len(self.weights)

    def only(self, kept: BoolArray | slice) -> "Windows":
        return Windows(*(part[kept] for part in vars(self).values()))

    def latest(self) -> "Windows":
        return self.only(slice(-CAPACITY, None))

    def followed_by(self, *others: "Windows") -> "Windows":
        return Windows(
            *map(
                np.concatenate, zip(*(vars(each).values() for each in (self, *others)), strict=True)
            )
        )


@dataclass(frozen=True)
class CvepModel(Model):
    spec: InputSpec
    artefacts: ArtefactDetector
    bits_per_second: float
    reconvolution: Reconvolution
    gain: float
    """The size of the response in held-out EEG, as a share of what was fitted."""
    caution: float
    """What the evidence counts for, since the noise is never quite white."""
    held_out_evidence: FloatArray
    """(windows, codes): for the attended code, and then for some that were not."""
    memory: Windows | None = None

    ready_auc = 0.95, 0.8
    _response = "response to the flicker"
    _electrodes = "at Oz and around it"
    _instruction = "can keep their eyes on the cued key"

    @property
    def held_out(self) -> tuple[FloatArray, BoolArray]:
        """Each score is a second's evidence."""
        windows, codes = self.held_out_evidence.shape
        seconds = (
            self.held_out_evidence[: windows // SECOND * SECOND]
            .reshape(-1, SECOND, codes)
            .sum(axis=1)
        )
        return (seconds - seconds.mean(axis=1, keepdims=True)).ravel(), np.tile(
            np.arange(codes) == 0, len(seconds)
        )

    @property
    def can_learn(self) -> bool:
        return self.memory is not None

    def without_memory(self) -> Self:
        return replace(self, memory=None)

    def evidence(self, epoch: FloatArray, drives: FloatArray | None = None) -> FloatArray:
        """For one window alone; with no `drives`, for a key that stays dark. A selection needs an `Observer`."""
        return Observer(self).evidence(
            epoch, np.zeros((1, 3, LAGS + POINTS - 1)) if drives is None else drives
        )

    def check_rate(self, bits_per_second: float, source: str) -> None:
        if not math.isclose(bits_per_second, self.bits_per_second, rel_tol=2 * RATE_TOLERANCE):
            raise ModelError(
                f"The model is for codes of {self.bits_per_second:.0f} bits a second, but {source} has "
                f"{bits_per_second:.0f}. Use a screen at the refresh rate of the calibration, or calibrate again."
            )

    def stored(self) -> tuple[Contents, Contents]:
        numbers = {
            "bits_per_second": self.bits_per_second,
            "gain": self.gain,
            "caution": self.caution,
        }
        memory = (
            {f"memory.{name}": part for name, part in vars(self.memory).items()}
            if self.memory
            else {}
        )
        return numbers, vars(self.reconvolution) | memory

    @classmethod
    def restored(
        cls, spec: InputSpec, artefacts: ArtefactDetector, description: Contents, arrays: Contents
    ) -> Self:
        rate, gain, caution = (
            float(description[name]) for name in ("bits_per_second", "gain", "caution")
        )
        memory = (
            Windows(*(arrays[f"memory.{f.name}"] for f in fields(Windows)))
            if "memory.epochs" in arrays
            else None
        )
        if not all(
            np.isfinite(part).all()
            for part in (rate, gain, caution, arrays["filters"], arrays["responses"])
        ):
            raise ValueError("it holds values that are no numbers")
        fitted = Reconvolution(arrays["filters"], arrays["responses"])
        return cls(
            spec, artefacts, rate, fitted, gain, caution, arrays["held_out_evidence"], memory
        )


class Observer:
    """Follows one selection. It remembers how noisy the EEG is, and how large each key's response would have to be."""

    def __init__(self, model: CvepModel) -> None:
        self._model = model
        self._noise: FloatArray | None = None
        self._sizes: FloatArray = SIZE_PRIOR

    def evidence(self, epoch: FloatArray, drives: FloatArray) -> FloatArray:
        """ln p(window | key) / p(window | no key), given the earlier ones, for each key. NaN if it is spoilt."""
        model = self._model
        epoch, trust = model.artefacts.inspect(epoch)
        if trust is Trust.NONE:
            return np.full(len(drives), np.nan)
        sources = model.reconvolution.sources(epoch / model.artefacts.scale, drives[0])
        self._noise = noise_level(self._noise, sources)
        match, energy = matches(
            sources, model.gain * model.reconvolution.expected(drives), self._noise
        )
        weight = model.caution * (1 if trust is Trust.FULL else WEAK_TRUST)
        sizes = (1 - SIZE_CHANGE) * self._sizes + SIZE_CHANGE * SIZE_PRIOR
        joint = np.log(sizes) + weight * (np.outer(match, SIZES) - np.outer(energy, SIZES**2) / 2)
        evidence: FloatArray = np.logaddexp.reduce(joint, axis=1)
        self._sizes = special.softmax(joint, axis=1)
        return evidence


def noise_level(before: FloatArray | None, sources: FloatArray) -> FloatArray:
    """Each source's variance lately, from that until the last window, and this one's (POINTS, sources)."""
    power: FloatArray = (sources**2).mean(axis=0)
    level = np.maximum(1.0, power) if before is None else before
    return np.maximum(0.3, (1 - NOISE_UPDATE) * level + NOISE_UPDATE * power)


def matches(
    sources: FloatArray, expected: FloatArray, noise: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The product of each expectation (..., POINTS, sources) with the sources, and with itself, over the noise."""
    return (expected * sources / noise).sum(axis=(-2, -1)), (expected**2 / noise).sum(axis=(-2, -1))
