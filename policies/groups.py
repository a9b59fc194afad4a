"""`groups`: light the set of items that gains the most information a slot."""

import numpy as np

from policies.belief import Belief, Items
from policies.history import History
from policies.responses import Responses

STEPS = 512
NEIGHBOUR_COST = 0.05
"""The share of an item's information that is given up to keep it from a lit neighbour."""
IN_FLIGHT_WORTH = 0.8
"""An item that is being asked about already counts for this much of its belief."""


class Groups:
    """Deals the likeliest items over the next gap + 1 slots, and lights the first of those.

    A flash's information depends only on the total belief that it lights, and is concave in it. An item can
    be lit once in gap + 1 slots, so the best plan gives each slot an equal share of the belief, not the half
    that would be best for one flash alone. Each item, likeliest first, joins the slot where it adds most.
    """

    def __init__(
        self, responses: Responses, columns: int | None, most_lit: int, rng: np.random.Generator
    ) -> None:
        self._bits: list[float] = responses.information(np.arange(STEPS + 2) / STEPS).tolist()
        self._columns = columns
        self._most_lit = most_lit
        self._rng = rng

    def flash(self, belief: Belief, history: History) -> Items:
        horizon = history.gap + 1
        masses = belief.probabilities.copy()
        for items in history.pending.values():
            masses[list(items)] *= IN_FLIGHT_WORTH
        # The jitter breaks ties, so that the subject cannot foresee the groups.
        order = np.argsort(-masses * (1 + 0.01 * self._rng.random(len(masses))))[: horizon * self._most_lit]
        free_from = {item: horizon - age for age, items in history.recent() for item in items}
        groups: list[list[int]] = [[] for _ in range(horizon)]
        totals = [0.0] * horizon
        for item, mass in zip(order.tolist(), masses[order].tolist(), strict=True):
            if not history.offered[item]:
                continue
            best, most = None, 0.0
            for slot in range(free_from.get(item, 0), horizon):
                if len(groups[slot]) < self._most_lit:
                    gain = self._gain(totals[slot], mass, groups[slot], item)
                    if gain > most or (best is None and not groups[slot]):
                        best, most = slot, gain
            if best is not None:
                groups[best].append(item)
                totals[best] += mass
        return tuple(sorted(groups[0]))

    def _gain(self, total: float, mass: float, group: list[int], item: int) -> float:
        gain = self._information(total + mass) - self._information(total)
        if self._columns:
            row, column = divmod(item, self._columns)
            for other in group:
                if abs(other // self._columns - row) + abs(other % self._columns - column) == 1:
                    gain *= 1 - NEIGHBOUR_COST
        return gain

    def _information(self, mass: float) -> float:
        """`Responses.information` for one number, without the cost of a call to NumPy."""
        step = int(mass * STEPS)
        return self._bits[step] + (self._bits[step + 1] - self._bits[step]) * (mass * STEPS - step)
