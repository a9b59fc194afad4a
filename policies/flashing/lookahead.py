"""`lookahead`, after Bajlekov, Farquhar and Desain: flash to make a right answer likeliest."""

import numpy as np

from policies.arrays import FloatArray
from policies.belief import Belief, Items
from policies.flashing.simple import best_of
from policies.history import History
from policies.responses import Responses

DRAWS = 48
"""How many times the evidence of the flashes in flight is sampled."""
_LEADS = np.linspace(-25, 25, 1001)
"""The leads of a rival, in nats, at which the chance of overtaking it is tabulated."""
_TINY = 1e-300
"""Keeps the logarithm of a probability of zero finite."""
_CLIP_NATS = 20
"""Sampled evidence is clipped to this size, so that its exponential stays well within range."""
_TIE_DECIMALS = 9
"""Chances that agree to this many decimals are a tie."""
_TIE_BREAK = 1e-10
"""The weight of an item's belief: small enough to decide nothing but a tie."""


class Lookahead:
    """Maximises the chance that, after one more flash, the likeliest item is the target.

    The flashes in flight will have given evidence by then, so the chance is averaged over draws of
    their evidence.
    """

    def __init__(self, responses: Responses, rng: np.random.Generator) -> None:
        self._responses = responses
        self._rng = rng
        self._target_beats = 1 - _share_below(responses.target, _LEADS)
        self._nontarget_stays = _share_below(responses.nontarget, _LEADS)

    def flash(self, belief: Belief, history: History) -> Items:
        chance = self.chance_right(self._futures(belief, history)).mean(axis=0)
        # Where no one flash could change the answer, the likeliest item is the one to ask about.
        merit = chance.round(_TIE_DECIMALS) + _TIE_BREAK * belief.probabilities
        return best_of(merit, history.allowed(), self._rng)

    def chance_right(self, beliefs: FloatArray) -> FloatArray:
        """Return the chance (n, items) of a right answer after flashing each item of `beliefs`.

        The flashed item wins if its evidence beats the lead of its best rival. Else the rival does.
        """
        ranked = np.sort(beliefs, axis=1)
        first = ranked[:, -1:]
        second = ranked[:, -2:-1]
        rival = np.where(beliefs == first, second, first)
        lead = np.log(rival + _TINY) - np.log(beliefs + _TINY)
        wins = np.interp(lead, _LEADS, self._target_beats)
        stays = np.interp(lead, _LEADS, self._nontarget_stays)
        chance: FloatArray = np.maximum(beliefs * wins + rival * stays, first)
        return chance

    def _futures(self, belief: Belief, history: History) -> FloatArray:
        """Sample beliefs (DRAWS, items) for when the flashes in flight have given evidence."""
        spread = (np.arange(DRAWS) + self._rng.random()) / DRAWS
        targets = np.searchsorted(belief.probabilities.cumsum(), spread)
        futures = np.tile(belief.probabilities, (DRAWS, 1))
        for items in history.pending.values():
            if_lit = self._draw(self._responses.target)
            if_unlit = self._draw(self._responses.nontarget)
            lights_target = (targets[:, None] == items).any(axis=1)
            evidence = np.where(lights_target, if_lit, if_unlit).clip(-_CLIP_NATS, _CLIP_NATS)
            futures[:, items] *= np.exp(evidence)[:, None]
            futures /= futures.sum(axis=1, keepdims=True)
        return futures

    def _draw(self, values: FloatArray) -> FloatArray:
        return values[self._rng.integers(len(values), size=DRAWS)]


def _share_below(values: FloatArray, limits: FloatArray) -> FloatArray:
    """Return the share of `values` that is at or below each of the `limits`."""
    return np.searchsorted(np.sort(values), limits, side="right") / len(values)
