"""How a selection labels its own flashes, when nobody says which key was meant."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from calibration.arrays import BoolArray, FloatArray
from calibration.p300.soft_labels import SoftLabels

LEAST_REST = 0.1
"""Even where a choice is forced, the subject may not have been attending."""
WAKING = 0.002
"""The chance, at each flash, that a resting subject starts to attend: the same as in the planner's belief."""
FEWEST_FLASHES = 6
"""Of a key, for it to stand out. Fewer could be artefacts."""
HALVED = 0.1
"""The prior chance that the response is half as large as the model expects."""


@dataclass(frozen=True)
class PseudoLabelledTrial:
    """One selection's EEG, and all that was known of it beforehand."""

    number: int
    epochs: FloatArray
    """(flashes, channels, points)"""
    lit: BoolArray
    """(flashes, keys)"""
    prior: FloatArray
    """(keys,)"""
    rest: float
    """The prior chance that the subject was not attending when it began."""
    selected: bool
    """False if it ended with no key."""


def log_likelihood(lit: BoolArray, prior: FloatArray, evidence: FloatArray) -> float:
    """How much better some key explains the `evidence` (flashes,) than no key does, in nats."""
    return float(special.logsumexp(evidence @ lit, b=prior / prior.sum()))


def standing_out(lit: BoolArray, scores: FloatArray) -> float:
    """By how many standard errors the `scores` (flashes,) of some one key's flashes exceed those of the others."""
    counts, scores = (
        lit.sum(axis=0),
        np.clip((scores - scores.mean()) / (scores.std() + 1e-12), -3, 3),
    )
    errors = np.sqrt(counts * (1 - counts / len(scores)))
    return float(
        ((scores - scores.mean()) @ lit / (errors + 1e-12))[counts >= FEWEST_FLASHES].max(initial=0)
    )


def delayed(epochs: Any, points: int) -> Any:
    """The `epochs` (n, channels, points) as if their response came so many points later. The edge is mirrored."""
    reach = abs(points)
    padded = np.pad(epochs, ((0, 0), (0, 0), (reach, reach)), "reflect")
    return padded[..., reach - points :][..., : epochs.shape[2]]


def self_labels(
    lit: BoolArray, prior: FloatArray, rest: float, evidence: FloatArray, typical: float
) -> SoftLabels:
    """For each flash: the chance that it lit the key that was meant, and that the subject was attending by then.

    The posterior is over the key and the flash at which attention began. It allows that the response may be half its
    usual size, or one that has shrunk would pass for rest, and never be learned. `typical` is the mean evidence of
    a target.
    """
    count, rest, prior = len(evidence), max(rest, LEAST_REST), prior / prior.sum()
    starts = np.log([1 - rest, *[rest * WAKING] * (count - 1)])
    usual, halved = (
        _from_each_flash(lit, each)
        for each in (evidence, evidence / 2 + typical / 4 * (evidence != 0))
    )
    either = np.logaddexp(usual + math.log1p(-HALVED), halved + math.log(HALVED))
    never = math.log(rest) + count * math.log1p(-WAKING)
    began = special.softmax([*(starts + special.logsumexp(either, axis=1, b=prior)), never])[:-1]
    keys = special.softmax(usual + np.log(prior + 1e-300), axis=1)
    attended = np.cumsum(began[:, None] * keys, axis=0)
    weights = attended.sum(axis=1)
    return SoftLabels(np.clip((attended * lit).sum(axis=1) / (weights + 1e-300), 0, 1), weights)


def _from_each_flash(lit: BoolArray, evidence: FloatArray) -> FloatArray:
    """(flashes, keys): the sum of each key's evidence, from each flash to the last."""
    sums: FloatArray = np.cumsum((lit * evidence[:, None])[::-1], axis=0)[::-1]
    return sums
