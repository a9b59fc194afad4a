"""Fitting a c-VEP model, and finding on held-out EEG how far its evidence can be trusted."""

import numpy as np

from calibration.arrays import FloatArray
from calibration.bad_channels import without_bad_channels
from calibration.cvep.model import (
    CAPACITY_WINDOWS,
    CvepModel,
    Windows,
    matched_filter,
    noise_level,
    sum_by_second,
)
from calibration.cvep.reconvolution import Reconvolution, cross_products
from calibration.cvep.regressors import POINTS, WINDOW_SECONDS
from calibration.errors import ModelError
from calibration.folds import FOLDS
from calibration.model import InputSpec
from calibration.preprocessing.artefacts import ArtefactDetector
from calibration.remembered import have_channels

FEWEST_WINDOWS = 100
"""Training needs ten seconds of clean EEG."""
RIVALS = 19
"""The number of unattended codes that cross-validation compares with the attended one. What is
expected in each of the next windows stands in for one."""


def fit_cvep(
    epochs: FloatArray, regressors: FloatArray, spec: InputSpec, bits_per_second: float
) -> CvepModel:
    """Fit a model to a calibration's windows, which are in order of time.

    `epochs` is (n, channels, points), and `regressors` holds the attended key's event regressors.
    Raises `ModelError` if too few of the windows are clean.
    """
    _check_length(len(epochs))
    epochs, spec = without_bad_channels(epochs, spec)
    whole_epochs = epochs[np.isfinite(epochs).all(axis=(1, 2))]
    _check_length(len(whole_epochs))
    has_response = np.ones(len(whole_epochs), dtype=bool)
    artefacts = ArtefactDetector.fit(whole_epochs, has_response)
    windows = clean_windows(epochs, regressors, artefacts)
    _check_length(len(windows))
    return refit(windows, spec, artefacts, bits_per_second)


def clean_windows(
    epochs: FloatArray, regressors: FloatArray, artefacts: ArtefactDetector, weight: float = 1.0
) -> Windows:
    """Return the windows that have no artefact, scaled and packed as a model remembers them."""
    is_clean = artefacts.are_clean(epochs)
    scaled = artefacts.scaled(epochs[is_clean]).astype(np.float32)
    return Windows(scaled, regressors[is_clean].astype(np.float16), np.full(len(scaled), weight))


def refit(
    memory: Windows,
    spec: InputSpec,
    artefacts: ArtefactDetector,
    bits_per_second: float,
    half_life_windows: float = np.inf,
) -> CvepModel:
    """Fit the responses to `memory`, and the scale of the evidence by cross-validation.

    Only windows that have all the used channels count, and each half as much after
    `half_life_windows` later ones.
    """
    windows = memory.only(have_channels(memory.epochs, artefacts.used))
    epochs = windows.epochs[:, artefacts.used].astype(float)
    regressors = windows.drives.astype(float)
    ages = np.arange(len(windows))[::-1]
    weights = windows.weights * 0.5 ** (ages / half_life_windows)
    channels = len(artefacts.used)

    folds = np.array_split(np.arange(len(windows)), FOLDS)
    fold_sums = [cross_products(epochs[fold], regressors[fold], weights[fold]) for fold in folds]
    total_sums = np.sum(fold_sums, axis=0)
    total_points = POINTS * weights.sum()
    held_out = []
    for fold, own_sums in zip(folds, fold_sums, strict=True):
        own_points = POINTS * weights[fold].sum()
        fitted = Reconvolution.fit(total_sums - own_sums, channels, total_points - own_points)
        held_out.append(_held_out_products(fitted, epochs[fold], regressors[fold]))
    match, energy, overlap = np.concatenate(held_out, axis=1)

    gain, inflation = _gain_and_inflation(match, energy, overlap, weights)
    evidence = (gain * match - gain**2 * energy / 2) / inflation
    return CvepModel(
        spec=spec,
        artefacts=artefacts,
        bits_per_second=bits_per_second,
        reconvolution=Reconvolution.fit(total_sums, channels, total_points),
        gain=gain,
        caution=1 / inflation,
        held_out_evidence=evidence[-CAPACITY_WINDOWS:],
        memory=memory.latest(),
    )


def _held_out_products(
    fitted: Reconvolution, epochs: FloatArray, regressors: FloatArray
) -> FloatArray:
    """Return each code's match, energy and overlap, stacked as (3, windows, 1 + RIVALS).

    These are the inner products of its expected response with the sources, with itself, and with
    the attended code's. The attended code comes first.
    """
    sources = fitted.sources(epochs, regressors)
    attended = fitted.expected(regressors)
    noise = _running_noise(sources)[:, None, None]
    codes = np.stack([np.roll(attended, -later, axis=0) for later in range(1 + RIVALS)], axis=1)
    match, energy = matched_filter(sources[:, None], codes, noise)
    overlap, _ = matched_filter(attended[:, None], codes, noise)
    return np.array([match, energy, overlap])


def _running_noise(sources: FloatArray) -> FloatArray:
    """Return the noise level (windows, sources) after each window of (windows, POINTS, sources)."""
    level = np.ones(sources.shape[-1])
    levels = []
    for window in sources:
        level = noise_level(level, window)
        levels.append(level)
    return np.array(levels)


def _gain_and_inflation(
    match: FloatArray, energy: FloatArray, overlap: FloatArray, weights: FloatArray
) -> tuple[float, float]:
    """Return two corrections to the evidence, from `_held_out_products` (windows, codes).

    The gain is the size of the held-out response as a share of the fitted one, less a standard
    error. The inflation, at least 1, is how much more the matches vary than in white noise.
    """
    # The attended code is measured against the others, so that what all codes share, such as a
    # hum, is not taken for a response.
    shared_energy = overlap[:, 1:].mean(axis=1)
    expected_lead = weights @ (energy[:, 0] - shared_energy) + 1e-12
    measured_lead = weights @ (match[:, 0] - match[:, 1:].mean(axis=1))
    gain = measured_lead / expected_lead

    chance_matches = sum_by_second(match - gain * overlap)[:, 1:]
    measured_variance = chance_matches.var(axis=1).mean()
    white_variance = sum_by_second(energy - shared_energy[:, None]).mean() + 1e-12
    inflation = max(1.0, measured_variance / white_variance)

    standard_error = np.sqrt(inflation / expected_lead)
    return max(0.0, gain - standard_error), inflation


def _check_length(windows: int) -> None:
    if windows < FEWEST_WINDOWS:
        raise ModelError(
            f"Training needs at least {FEWEST_WINDOWS * WINDOW_SECONDS:g} s of clean EEG under "
            f"the flicker of a known key, but found {windows * WINDOW_SECONDS:.1f} s. "
            "Check the targets and the electrodes, or record more."
        )
