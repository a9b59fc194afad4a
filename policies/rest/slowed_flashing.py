"""Less flashing while the subject rests."""

from policies.belief import Belief
from policies.history import History

CALM_AFTER_FLASHES = 150
"""Half a minute at the usual pace. Few selections that are attended take so long."""
CALM_ABOVE = 0.9
"""The least P(rest) for calm. A rest keeps it near 0.98, so one or two responses bring the full pace back."""
DOZE_AFTER_WINDOWS = 40


def is_skipped_slot(belief: Belief, history: History) -> bool:
    """Whether the next slot stays blank because the subject has long been at rest.

    A rest is long if it fills much of this selection, or was carried over from the last.
    """
    is_long = history.observed >= CALM_AFTER_FLASHES or belief.prior_rest > CALM_ABOVE
    return is_long and belief.rest > CALM_ABOVE and bool(history.slots and history.slots[-1])


def enters_standby(belief: Belief, history: History) -> bool:
    """Whether keys that all flicker at once should stop, and leave only the one that wakes the keyboard."""
    return history.observed >= DOZE_AFTER_WINDOWS and belief.prior_rest <= CALM_ABOVE < belief.rest
