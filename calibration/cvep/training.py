"""Fitting a c-VEP model, and finding on held-out EEG how far its evidence can be trusted."""

from itertools import accumulate

import numpy as np

from calibration.arrays import FloatArray
from calibration.cvep.model import CAPACITY, SECOND, CvepModel, Windows, matches, noise_level
from calibration.cvep.reconvolution import Reconvolution, products
from calibration.cvep.regressors import POINTS, WINDOW_SECONDS
from calibration.errors import ModelError
from calibration.folds import FOLDS
from calibration.model import InputSpec
from calibration.p300.training import without_bad_channels
from calibration.preprocessing.artefacts import ArtefactDetector, Trust

FEWEST_WINDOWS = 100
RIVALS = 19
"""What is expected in the next windows stands for the codes of other keys."""


def fit_cvep(
    epochs: FloatArray, drives: FloatArray, spec: InputSpec, bits_per_second: float
) -> CvepModel:
    """From windows in order of time: their epochs (n, channels, points), and the drives of the attended key."""
    _check_length(len(epochs))
    epochs, spec = without_bad_channels(epochs, spec)
    whole = np.asarray(np.isfinite(epochs).all(axis=(1, 2)))
    _check_length(int(whole.sum()))
    artefacts = ArtefactDetector.fit(epochs[whole], whole[whole])
    windows = clean_windows(epochs, drives, artefacts)
    _check_length(len(windows))
    return refit(windows, spec, artefacts, bits_per_second)


def clean_windows(
    epochs: FloatArray, drives: FloatArray, artefacts: ArtefactDetector, weight: float = 1.0
) -> Windows:
    clean = np.array([artefacts.inspect(epoch)[1] is Trust.FULL for epoch in epochs], dtype=bool)
    scaled = (epochs[clean] / artefacts.scale).astype(np.float32)
    return Windows(scaled, drives[clean].astype(np.float16), np.full(len(scaled), weight))


def refit(
    windows: Windows,
    spec: InputSpec,
    artefacts: ArtefactDetector,
    bits_per_second: float,
    half_life: float = np.inf,
) -> CvepModel:
    """A window counts half as much after each `half_life` later ones."""
    epochs, drives = windows.epochs.astype(float), windows.drives.astype(float)
    weights = windows.weights * 0.5 ** (np.arange(len(windows))[::-1] / half_life)
    folds = np.array_split(np.arange(len(windows)), FOLDS)
    sums = [products(epochs[fold], drives[fold], weights[fold]) for fold in folds]
    total, points = np.sum(sums, axis=0), POINTS * weights.sum()
    held_out = []
    for fold, own in zip(folds, sums, strict=True):
        fitted = Reconvolution.fit(
            total - own, len(spec.channels), points - POINTS * weights[fold].sum()
        )
        held_out.append(_held_out(fitted, epochs[fold], drives[fold]))
    match, energy, overlap = np.concatenate(held_out, axis=1)

    # The attended code against the others, so that what all codes share, such as a hum, is not taken for a response.
    apart = weights @ (energy[:, 0] - overlap[:, 1:].mean(axis=1)) + 1e-12
    gain = weights @ (match[:, 0] - match[:, 1:].mean(axis=1)) / apart
    chance = _by_second(match - gain * overlap)[:, 1:]
    inflation = max(
        1.0,
        chance.var(axis=1).mean()
        / (_by_second(energy - overlap[:, 1:].mean(1, keepdims=True)).mean() + 1e-12),
    )
    gain = max(0.0, gain - np.sqrt(inflation / apart))
    evidence = (gain * match - gain**2 * energy / 2) / inflation
    fitted, memory = (
        Reconvolution.fit(total, len(spec.channels), points),
        windows.only(slice(-CAPACITY, None)),
    )
    return CvepModel(
        spec, artefacts, bits_per_second, fitted, gain, 1 / inflation, evidence[-CAPACITY:], memory
    )


def _held_out(fitted: Reconvolution, epochs: FloatArray, drives: FloatArray) -> FloatArray:
    """(3, windows, 1 + RIVALS): each code's product with the sources, with itself, and with the attended code."""
    sources, expected = fitted.sources(epochs, drives), fitted.expected(drives)
    noise = np.array(
        list(accumulate(sources, noise_level, initial=np.ones(sources.shape[-1])))[1:]
    )[:, None, None]
    codes = np.stack([np.roll(expected, -later, axis=0) for later in range(1 + RIVALS)], axis=1)
    return np.array(
        [*matches(sources[:, None], codes, noise), matches(expected[:, None], codes, noise)[0]]
    )


def _by_second(values: FloatArray) -> FloatArray:
    sums: FloatArray = (
        values[: len(values) // SECOND * SECOND].reshape(-1, SECOND, values.shape[1]).sum(axis=1)
    )
    return sums


def _check_length(windows: int) -> None:
    if windows < FEWEST_WINDOWS:
        raise ModelError(
            f"Training needs at least {FEWEST_WINDOWS * WINDOW_SECONDS:g} s of clean EEG under the flicker of a known "
            f"key, but found {windows * WINDOW_SECONDS:.1f} s. Check the targets and the electrodes, or record more."
        )
