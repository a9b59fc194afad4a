"""Carrying what is known of the subject's scores from one selection to the next.

A regime is a size of the response together with a shift of the non-targets. Both outlast a
selection, so each selection starts from what the earlier ones have shown.
"""

from collections.abc import Sequence

import numpy as np

from policies.arrays import FloatArray
from policies.rest import nontarget_shift, response_size

PRIOR = np.outer(response_size.PRIOR, nontarget_shift.PRIOR)
"""The probability (sizes, shifts) of each regime, before any selection."""
LASTING = 0.9
"""The chance that the regime is the same in the next selection. Otherwise it is drawn afresh."""


def next_regimes(prior: Sequence[float], posterior: FloatArray, rest: float) -> tuple[float, ...]:
    """The next selection's prior over the regimes, row by row. Empty if they are not inferred.

    `prior` and `posterior` are those of the last selection. That says something of the regime only
    as far as the subject was not at `rest`.
    """
    if posterior.shape != PRIOR.shape:
        return ()
    before = np.reshape(prior, PRIOR.shape) if prior else PRIOR
    after = (1 - rest) * posterior + rest * before
    return tuple((LASTING * after + (1 - LASTING) * PRIOR).ravel().tolist())


def mean_squared_size(posterior: FloatArray) -> float:
    """The share of its expected evidence that a target gives, under a `posterior` over regimes."""
    if posterior.shape != PRIOR.shape:
        return 1.0
    return float(posterior.sum(axis=1) @ response_size.SIZES**2)
