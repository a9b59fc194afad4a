"""Less flashing while the subject rests: P300 slows to half its pace, and c-VEP enters standby."""

from policies.belief import Belief
from policies.history import History

SURE_REST = 0.9
"""The P(rest) above which flashing is reduced.

A rest keeps P(rest) near 0.98, so one or two responses bring the full pace back.
"""
SLOW_AFTER_FLASHES = 150
"""Half a minute at the usual pace. Few selections take so long if the subject attends."""
STANDBY_AFTER_WINDOWS = 40
"""The c-VEP windows that a selection is given before it may be taken for rest."""


def is_skipped_slot(belief: Belief, history: History) -> bool:
    """Whether the next slot stays blank, as every second one does during a long rest.

    A rest is long if it fills much of this selection, or was carried over from the last.
    """
    is_long = history.observed >= SLOW_AFTER_FLASHES or belief.prior_rest > SURE_REST
    last_slot_was_lit = bool(history.slots and history.slots[-1])
    return is_long and belief.rest > SURE_REST and last_slot_was_lit


def enters_standby(belief: Belief, history: History) -> bool:
    """Whether a c-VEP keyboard should stop flickering, but for the one key that wakes it."""
    began_at_rest = belief.prior_rest > SURE_REST
    is_long = history.observed >= STANDBY_AFTER_WINDOWS
    return is_long and belief.rest > SURE_REST and not began_at_rest
