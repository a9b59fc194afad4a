"""The evidence that a planner expects, from a subject's model or from a figure in a paper."""

import re

import numpy as np

from bci_app.errors import BciError
from calibration.p300.scores import ScoreModel, SymmetricBeta, TiedGaussians
from policies.responses import Responses

_LEVELS = (np.arange(4000) + 0.5) / 4000
"""A distribution of scores is represented by these quantiles of it."""
TYPICAL_SCORES = "auc:0.85"
"""The score model that is assumed of a subject who has none yet."""
LOWEST_BETA = 0.05
HIGHEST_BETA = 1000
"""Both parameters of a Beta score model must lie strictly between these two."""


def responses_of(believed: ScoreModel, true: ScoreModel | None = None) -> Responses:
    """Return the evidence that the `believed` model gives, when scores follow the `true` one."""
    target, nontarget = (true or believed).quantiles(_LEVELS)
    scale = believed.alpha - believed.beta if isinstance(believed, SymmetricBeta) else 1.0
    return Responses(believed.evidence(target), believed.evidence(nontarget), scale)


def parse_scores(text: str) -> ScoreModel:
    """Parse a score model that is written as `beta:ALPHA:BETA` or `auc:AUC`."""
    kind, *words = re.split(r"[:, ]+", text.strip().lower())
    try:
        numbers = [float(word) for word in words]
    except ValueError:
        numbers = []
    if kind == "beta" and len(numbers) == 2:
        alpha, beta = numbers
        if LOWEST_BETA < beta <= alpha < HIGHEST_BETA:
            return SymmetricBeta(alpha, beta)
    if kind == "auc" and len(numbers) == 1 and 0.5 <= numbers[0] < 1:
        return TiedGaussians.with_auc(numbers[0])
    raise BciError(
        f"{text!r} is no score model. Write auc:0.85, with an AUC from 0.5 to below 1, or "
        "beta:1.228:0.625, with the larger parameter first."
    )
