"""`lookahead`, after Bajlekov, Farquhar and Desain: the flash that makes a right answer likeliest."""

import numpy as np

from policies.arrays import FloatArray
from policies.belief import Belief, Items
from policies.flashing.simple import best_of
from policies.history import History
from policies.responses import Responses

DRAWS = 48
_LEADS = np.linspace(-25, 25, 1001)


class Lookahead:
    """Maximises the chance that, after one more flash, the likeliest item is the target.

    The flashes in flight will have given evidence by then, so the chance is averaged over draws of their evidence.
    """

    def __init__(self, responses: Responses, rng: np.random.Generator) -> None:
        self._responses = responses
        self._rng = rng
        self._target_beats = 1 - _share_below(responses.target, _LEADS)
        self._nontarget_stays = _share_below(responses.nontarget, _LEADS)

    def flash(self, belief: Belief, history: History) -> Items:
        chance = self.chance_right(self._futures(belief, history)).mean(axis=0)
        # Where no one flash could change the answer, the likeliest item is the one to ask about.
        return best_of(chance.round(9) + 1e-10 * belief.probabilities, history.allowed(), self._rng)

    def chance_right(self, beliefs: FloatArray) -> FloatArray:
        """For beliefs (n, items), the chance of a right answer after flashing each item.

        The flashed item wins if its evidence beats the lead of its best rival, and else the rival does.
        """
        second, first = np.sort(beliefs, axis=1)[:, -2:].T[:, :, None]
        rival = np.where(beliefs == first, second, first)
        lead = np.log(rival + 1e-300) - np.log(beliefs + 1e-300)
        wins, stays = (
            np.interp(lead, _LEADS, share) for share in (self._target_beats, self._nontarget_stays)
        )
        chance: FloatArray = np.maximum(beliefs * wins + rival * stays, first)
        return chance

    def _futures(self, belief: Belief, history: History) -> FloatArray:
        """Beliefs (DRAWS, items) sampled for when the flashes in flight have given their evidence."""
        spread = (np.arange(DRAWS) + self._rng.random()) / DRAWS
        targets = np.searchsorted(belief.probabilities.cumsum(), spread)
        futures = np.tile(belief.probabilities, (DRAWS, 1))
        for items in history.pending.values():
            lit, unlit = (
                values[self._rng.integers(len(values), size=DRAWS)]
                for values in (self._responses.target, self._responses.nontarget)
            )
            hit = (targets[:, None] == items).any(axis=1)
            futures[:, items] *= np.exp(np.where(hit, lit, unlit).clip(-20, 20))[:, None]
            futures /= futures.sum(axis=1, keepdims=True)
        return futures


def _share_below(values: FloatArray, limits: FloatArray) -> FloatArray:
    return np.searchsorted(np.sort(values), limits, side="right") / len(values)
