"""Labelling a selection's flashes from their own evidence, when nobody says which key was meant."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from calibration.arrays import BoolArray, FloatArray
from calibration.p300.soft_labels import SoftLabels

LEAST_REST = 0.1
"""The floor on the chance of rest. Even where a choice is forced, the subject may not attend."""
HALVED_CHANCE = 0.1
"""The prior chance that the response is half as large as the model expects."""


@dataclass(frozen=True)
class PseudoLabelledTrial:
    """One selection's EEG, and all that was known of it beforehand."""

    number: int
    epochs: FloatArray
    """(flashes, channels, points)"""
    lit: BoolArray
    """(flashes, keys): whether each flash lit each key."""
    prior: FloatArray
    """(keys,)"""
    rest: float
    """The prior chance that the subject was not attending when the selection began."""
    waking: float
    """The chance, at each flash, that a resting subject starts to attend, as the planner had it."""
    selected: bool
    """False if the selection ended with no key."""


def log_likelihood(lit: BoolArray, prior: FloatArray, evidence: FloatArray) -> float:
    """Return how much better some key explains `evidence` (flashes,) than no key does, in nats."""
    return float(special.logsumexp(evidence @ lit, b=prior / prior.sum()))


def pseudo_labels(
    lit: BoolArray,
    prior: FloatArray,
    evidence: FloatArray,
    *,
    rest: float,
    waking: float,
    typical_evidence: float,
) -> SoftLabels:
    """Label each flash from the posterior over the key and the flash at which attention began.

    A label's chance is that the flash lit the key that was meant. Its weight is the chance that
    the subject was attending by then. `evidence` is (flashes,), and `typical_evidence` is the mean
    evidence of a target. The other arguments are as in `PseudoLabelledTrial`.

    The posterior allows that the response may be half its usual size. Otherwise one that has
    shrunk would pass for rest, and never be learned.
    """
    prior = prior / prior.sum()
    halved_evidence = np.where(evidence != 0, evidence / 2 + typical_evidence / 4, 0.0)
    usual = _evidence_from_each_flash(lit, evidence)
    halved = _evidence_from_each_flash(lit, halved_evidence)
    either = np.logaddexp(usual + math.log1p(-HALVED_CHANCE), halved + math.log(HALVED_CHANCE))

    start_evidence = special.logsumexp(either, axis=1, b=prior)
    start_chances = _start_chances(start_evidence, max(rest, LEAST_REST), waking)
    key_given_start = special.softmax(usual + np.log(prior + 1e-300), axis=1)
    # (flashes, keys): the chance that, by each flash, the subject was attending to each key.
    attended = np.cumsum(start_chances[:, None] * key_given_start, axis=0)

    weights = attended.sum(axis=1)
    chances = (attended * lit).sum(axis=1) / (weights + 1e-300)
    return SoftLabels(np.clip(chances, 0, 1), weights)


def _evidence_from_each_flash(lit: BoolArray, evidence: FloatArray) -> FloatArray:
    """Return (flashes, keys): the sum of each key's evidence from each flash to the last."""
    by_key = np.where(lit, evidence[:, None], 0.0)
    sums: FloatArray = np.cumsum(by_key[::-1], axis=0)[::-1]
    return sums


def _start_chances(start_evidence: FloatArray, rest: float, waking: float) -> FloatArray:
    """Return the posterior chance (flashes,) that attention began at each flash.

    `start_evidence` (flashes,) is the log-likelihood ratio of each start against rest throughout.
    What the result lacks of 1 is the chance that attention never began.
    """
    flashes = len(start_evidence)
    start_prior = np.full(flashes, rest * waking)
    start_prior[0] = 1 - rest
    log_starts = np.log(start_prior) + start_evidence
    log_never = math.log(rest) + flashes * math.log1p(-waking)
    chances: FloatArray = special.softmax([*log_starts, log_never])[:-1]
    return chances
