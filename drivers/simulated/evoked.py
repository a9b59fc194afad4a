"""Estimating overlapping evoked responses, and keeping only what cross-validation bears out.

A twin plays the same response with every flash. Any noise left in that response would come back
each time too, and a decoder would learn it as if it were the subject's.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, interpolate, linalg, sparse

from drivers.source import FloatArray

BLOCKS = 40
"""The recording is cut into this many stretches, and each is held out in turn."""
MOST_COMPONENTS = 8
SPLITS = 500
BEATEN_SHARE = 0.99
"""A response must beat this share of random splits. Noise does so once in a hundred times."""
SPATIAL_SHRINKAGE = 0.01
"""Keeps the noise covariance invertible where channels are flat, or share a reference."""
PEAK_SHARE = 0.33
WIDTH_SHARE = 0.22
"""Where a response is expected to peak, and how widely, as shares of its window."""
ENVELOPE_FLOOR = 0.1
"""Some response is possible anywhere in the window."""
SMOOTH_KNOTS = 1.3


def lagged_design(
    times: FloatArray, onsets: FloatArray, gains: FloatArray | float, knots: FloatArray
) -> sparse.csr_array:
    """The design matrix (samples, knots) of a response that is linear between its `knots`.

    The response follows each of the `onsets`, scaled by that onset's gain.
    """
    bounds = np.searchsorted(times, onsets[:, None] + knots[[0, -1]])
    spans = [np.arange(start, end) for start, end in bounds]
    samples = np.concatenate(spans)
    events = np.repeat(np.arange(len(spans)), [len(span) for span in spans])
    lags = np.clip(times[samples] - onsets[events], 0, knots[-1])
    shares = interpolate.BSpline.design_matrix(lags, np.pad(knots, 1, "edge"), 1)
    weights = np.broadcast_to(gains, len(spans))[events]
    places = (samples, np.arange(len(samples)))
    return sparse.csr_array((weights, places), (len(times), len(samples))) @ shares


def block_estimates(design: sparse.csr_array, eeg: FloatArray, ridge: FloatArray) -> FloatArray:
    """Ridge regression of `eeg` (samples, channels), as jackknife pseudo-values.

    The result is (BLOCKS, regressors, channels). Its mean is the usual estimate, and its parts
    are nearly independent, each with the noise of one stretch. `ridge` (regressors,) is relative
    to each regressor's power.
    """
    normal = (design.T @ design).toarray()
    normal += np.diag(ridge * normal.diagonal() + 1e-9)
    inverse = np.linalg.inv(normal)
    estimate = inverse @ (design.T @ eeg)
    residual = eeg - design @ estimate
    blocks = np.array_split(np.flatnonzero(design.sum(axis=1)), BLOCKS)
    influences = np.array([inverse @ (design[rows].T @ residual[rows]) for rows in blocks])
    estimates: FloatArray = estimate + BLOCKS * (influences - influences.mean(axis=0))
    return estimates


def borne_out(estimates: FloatArray) -> FloatArray:
    """The response (knots, channels) that independent `estimates` (blocks, knots, channels) share.

    It is zero unless halves of the recording agree. If they do, the mean is split into components
    with one source each, and each block is projected on the components of all the other blocks.
    Those held-out projections set a component's size, and the first unclear one ends the list.
    """
    spectra = fft.dct(estimates, axis=1, norm="ortho")
    by_frequency, by_channel = _noise_of_mean(spectra)
    white = spectra / by_frequency @ linalg.inv(by_channel)
    prior = _CoursePrior.in_noise(by_frequency)
    if not _halves_agree(white, prior):
        return np.zeros(estimates.shape[1:])

    mean = white.mean(axis=0)
    without_each = (len(white) * mean - white) / (len(white) - 1)
    components = np.array([_components(others, prior) for others in without_each])
    held_out = np.einsum("bifc,bfc->bi", components, white)
    sizes = held_out.mean(axis=0)
    errors = held_out.std(axis=0, ddof=1) / np.sqrt(len(white))

    response = np.zeros_like(mean)
    for component, size, error in zip(_components(mean, prior), sizes, errors, strict=True):
        if size <= error:
            break
        # Noise inflates the fitted size, and bends the component away from the held-out blocks.
        # The two effects cancel in the product, which so estimates the true power.
        fitted_size = (component * mean).sum()
        response += np.sqrt(fitted_size * size) * component
    kept: FloatArray = fft.idct(by_frequency * response @ by_channel, axis=0, norm="ortho")
    return kept


@dataclass(frozen=True)
class _CoursePrior:
    """What a response's time course is expected to be: smooth, with an early peak."""

    shares: FloatArray
    """(frequencies,): the share of the power that each shape is expected to have."""
    shapes: FloatArray
    """(frequencies, frequencies): orthogonal time courses, as columns of whitened coefficients."""

    @classmethod
    def in_noise(cls, by_frequency: FloatArray) -> "_CoursePrior":
        knots = np.arange(len(by_frequency))
        from_peak = (knots / len(knots) - PEAK_SHARE) / WIDTH_SHARE
        envelope = ENVELOPE_FLOOR + np.exp(-0.5 * from_peak**2)
        smooth = np.exp(-0.5 * (np.subtract.outer(knots, knots) / SMOOTH_KNOTS) ** 2)
        covariance = fft.dctn(np.outer(envelope, envelope) * smooth, norm="ortho")
        covariance /= np.outer(by_frequency, by_frequency)
        shares, shapes = linalg.eigh(covariance / covariance.trace())
        return cls(np.maximum(shares, 0), shapes)

    def root_gain(self, power: float) -> FloatArray:
        """The root of each shape's Wiener gain (frequencies, 1), for a response of this power."""
        expected = power * self.shares[:, None]
        gain: FloatArray = np.sqrt(expected / (expected + 1))
        return gain


def _halves_agree(white: FloatArray, prior: _CoursePrior) -> bool:
    """Whether the sum of the blocks is stronger than the difference of random halves."""
    weighted = prior.root_gain(white.shape[1]) * (prior.shapes.T @ white)
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (SPLITS, len(white)))
    differences = np.linalg.norm(np.tensordot(signs, weighted, 1), ord=2, axis=(1, 2))
    return bool(
        np.linalg.norm(weighted.sum(axis=0), ord=2) > np.quantile(differences, BEATEN_SHARE)
    )


def _noise_of_mean(spectra: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The noise in the mean of `spectra` (blocks, frequencies, channels), as two factors.

    They are its deviation at each frequency (frequencies, 1), and a root of its covariance between
    channels (channels, channels).
    """
    blocks, _, channels = spectra.shape
    noise = (spectra - spectra.mean(axis=0)) / np.sqrt(blocks - 1)
    whitened = noise
    for _ in range(3):  # Each factor is estimated with the other divided out.
        by_frequency = np.sqrt((whitened**2).mean(axis=(0, 2)))[:, None] + 1e-12
        rows = (noise / by_frequency).reshape(-1, channels)
        covariance = rows.T @ rows / len(rows)
        floor = SPATIAL_SHRINKAGE * np.median(covariance.diagonal()) + 1e-12
        by_channel = linalg.cholesky(covariance + floor * np.eye(channels))
        whitened = noise @ linalg.inv(by_channel)
    return by_frequency, by_channel


def _components(white: FloatArray, prior: _CoursePrior) -> FloatArray:
    """The strongest parts (components, frequencies, channels) of a response in unit noise.

    Each has one source and a norm of 1, and its time course has passed a Wiener filter.
    """
    noise_power = len(white)
    power = max(float(np.linalg.norm(white, ord=2)) ** 2 - noise_power, noise_power)
    gain = prior.root_gain(power)
    courses, _, patterns = np.linalg.svd(gain * (prior.shapes.T @ white), full_matrices=False)
    courses = (prior.shapes @ (gain * courses)).T[:MOST_COMPONENTS]
    courses /= np.linalg.norm(courses, axis=1, keepdims=True)
    components: FloatArray = courses[:, :, None] * patterns[:MOST_COMPONENTS, None, :]
    return components
