"""Idle detection: select nothing while the subject looks away.

There are two methods: bounds on the belief's probability of rest, and Zhang, Guan and Wang's rejection of
non-control. "Control" is their word for a subject who attends to one item.
"""

from dataclasses import dataclass

import numpy as np

from policies.arrays import FloatArray
from policies.belief import Belief
from policies.history import History
from policies.responses import Responses

REST_PRIOR = 0.1
"""The chance that someone who has just selected a key now rests."""
REST_IN_A_PAUSE = 0.95
REST_AT_RESTART = 0.5
"""When a selection that looked like rest is begun again because there is reason to think that it is not."""
MOST_REST = 0.03
"""The highest P(rest) at which an item may be selected while there are flashes to come."""
MOST_REST_IN_TYPING, REST_SHARE_OF_RISK = 0.02, 0.2
"""Stricter, since a stray key must be undone by EEG. With REST_PRIOR, the EEG must give odds of over five to one.
A threshold under 0.9 accepts more risk of error, and so this share of that as the risk of rest."""
MOST_REST_AT_LAST, CLEAR_EVIDENCE = 0.5, 2.0
"""The highest P(rest) after the last flash, and the nats that the item's own flashes must then have given it."""
RESTING_ABOVE, WAKES = 0.85, 0.15
"""The P(rest) above which the subject is shown as resting, and that at which they no longer are."""
PATIENCE_FLASHES = 25
"""Finding an unlikely key can look like rest for about this long."""


def is_meant(
    belief: Belief,
    history: History,
    item: int,
    *,
    limit: int,
    most_rest: float = MOST_REST,
    clear_evidence: float = CLEAR_EVIDENCE,
) -> bool:
    """Whether the subject attends, and `item` does not lead by elimination or by its prior alone.

    P(rest) must be at most `most_rest`. Once all `limit` flashes have given evidence, it may be as high as
    MOST_REST_AT_LAST, if the item's own flashes have given it more than `clear_evidence` nats.
    """
    if history.observed >= limit and belief.is_supported(item, by=clear_evidence):
        return belief.rest <= MOST_REST_AT_LAST
    return belief.rest <= most_rest and belief.is_supported(item)


def is_typed(belief: Belief, history: History, item: int, *, limit: int, threshold: float) -> bool:
    """`is_meant` for a speller.

    The last flash excuses a high P(rest) only if the item's flashes speak for it over the whole selection. A rest
    that happens to end on a few high scores goes on into the next selection, where they are confirmed or forgotten.
    """
    if history.observed >= limit and _total_evidence(history, item) > CLEAR_EVIDENCE:
        return belief.rest <= MOST_REST_AT_LAST
    return belief.rest <= max(
        MOST_REST_IN_TYPING, REST_SHARE_OF_RISK * (1 - threshold)
    ) and belief.is_supported(item)


def _total_evidence(history: History, item: int) -> float:
    lit = ((items, evidence) for items, evidence in history.evidence if item in items)
    return sum(e if isinstance(e, float) else float(e[items.index(item)]) for items, e in lit)


def is_resting(belief: Belief, history: History, was_resting: bool) -> bool:
    """Whether to show the subject as resting, with hysteresis so that the display does not flutter."""
    if was_resting:
        return belief.rest > WAKES
    return belief.rest > RESTING_ABOVE and history.observed >= PATIENCE_FLASHES


def log_control(evidence: FloatArray) -> FloatArray:
    """Zhang's equations 6 and 8: ln P(one row holds every P300), for evidence (..., items, rounds)."""
    items = evidence.shape[-2]
    log_odds = evidence - np.log(items - 1)
    no_p300 = -np.logaddexp(0, log_odds).sum(axis=(-2, -1))
    log_probability: FloatArray = (
        no_p300 + np.logaddexp.reduce(log_odds.sum(axis=-1), axis=-1) - np.log(items)
    )
    return log_probability


def control_patterns(
    responses: Responses, shape: tuple[int, int, int], rng: np.random.Generator
) -> FloatArray:
    """Evidence (patterns, items, rounds) from a subject who keeps to item 0."""
    patterns = rng.choice(responses.nontarget, shape)
    patterns[:, 0] = rng.choice(responses.target, (shape[0], shape[2]))
    return patterns


def varying_focus(patterns: FloatArray, rng: np.random.Generator) -> FloatArray:
    """The same responses, as if the subject had looked at another item in each round."""
    return rng.permuted(patterns, axis=1)


def equal_error(control: FloatArray, other: FloatArray) -> tuple[float, float]:
    """The threshold that rejects as many control patterns as it accepts others, and that share."""
    thresholds = np.sort(np.concatenate([control, other]))
    rejected = np.searchsorted(np.sort(control), thresholds) / len(control)
    accepted = 1 - np.searchsorted(np.sort(other), thresholds) / len(other)
    best = np.abs(rejected - accepted).argmin()
    return float(thresholds[best]), float(rejected[best] + accepted[best]) / 2


@dataclass(frozen=True)
class Rejection:
    """Lets a selection of whole rounds through if its probability of control reaches the threshold."""

    threshold: float
    rounds: int

    @classmethod
    def at_equal_error(cls, responses: Responses, items: int, rounds: int) -> "Rejection":
        rng = np.random.default_rng(0)
        control = control_patterns(responses, (1000, items, rounds), rng)
        return cls(
            equal_error(log_control(control), log_control(varying_focus(control, rng)))[0], rounds
        )

    def __call__(self, belief: Belief, history: History, item: int) -> bool:
        rows: list[list[float]] = [[] for _ in history.offered]
        for items, evidence in history.evidence:
            for lit in items:
                rows[lit].append(float(evidence))
        table = np.array([(row + [0.0] * self.rounds)[: self.rounds] for row in rows])
        return bool(log_control(table[history.offered]) >= self.threshold)
