"""Noticing a gaze that falls between two keys, where all keys are stimulated at once.

The belief takes exactly one key to be attended, so it would pick whichever of the two happens to
lead. But each key's evidence is against no key at all, and only one key should have any.
"""

from dataclasses import replace

import numpy as np

from policies.belief import Belief
from policies.history import History
from policies.planner import Safeguards

RIVAL_SHARE = 0.6
"""A second key counts once it has this share of the first one's evidence. Codes evoke somewhat
alike responses, so with a weak signal a straight look gives other keys up to about half."""
SUSPECT_NATS = 4.0
CLEAR_NATS = 12.0
SUSPECT_AFTER_WINDOWS = 10
CLEAR_AFTER_WINDOWS = 20
"""Short stretches of two codes can be much alike, so a second key's evidence needs time too."""
WARY_CONFIDENCE = 1 - 1e-7
WARY_KEYS = 3
"""After a split gaze, this many keys need that confidence, which leaves time to see a second."""


def refusing_split_gaze(others: Safeguards) -> Safeguards:
    """The `others`, and also: wait while the gaze may be split, and give up once it clearly is."""

    def permits(belief: Belief, history: History, item: int) -> bool:
        if history.observed >= SUSPECT_AFTER_WINDOWS and has_rival(history):
            return False
        return others.permits is None or others.permits(belief, history, item)

    def gives_up(belief: Belief, history: History) -> bool:
        if is_split(history):
            return True
        return others.gives_up is not None and others.gives_up(belief, history)

    return replace(others, permits=permits, gives_up=gives_up)


def has_rival(history: History) -> bool:
    """Whether a second key has enough evidence that the gaze may be split."""
    return _rival_evidence(history) > SUSPECT_NATS


def is_split(history: History) -> bool:
    """Whether two keys have both clearly been looked at in this selection."""
    return history.observed >= CLEAR_AFTER_WINDOWS and _rival_evidence(history) > CLEAR_NATS


def _rival_evidence(history: History) -> float:
    """The second strongest key's evidence in nats, or 0 if it is small beside the strongest's."""
    if len(history.totals) < 2:
        return 0.0
    second, first = np.sort(history.totals)[-2:]
    return float(second) if second > RIVAL_SHARE * first else 0.0
