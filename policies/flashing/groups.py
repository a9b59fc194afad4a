"""`groups`: light the set of items that gains the most information a slot."""

import numpy as np

from policies.belief import Belief, Items
from policies.history import History
from policies.responses import Responses

STEPS = 512
CLASH_COST = 0.05
"""The share of an item's information that is given up to keep it apart from a neighbour, or from one lit with it."""


class Groups:
    """Deals the likeliest items over the next gap + 1 slots, and lights the first of those.

    A flash's information depends only on the total belief that it lights, and is concave in it. An item can
    be lit once in gap + 1 slots, so the best plan gives each slot an equal share of the belief, not the half
    that would be best for one flash alone. Each item, likeliest first, joins the slot where it adds most.

    Two kinds of item clash. Neighbours on the screen draw each other's attention, and items that share a
    flash in flight will rise or fall together, so the next question should tell them apart.
    """

    def __init__(
        self, responses: Responses, shape: tuple[int, int], most_lit: int, rng: np.random.Generator
    ) -> None:
        self._bits: list[float] = responses.information(np.arange(STEPS + 2) / STEPS).tolist()
        rows, columns = shape
        self._neighbours = [
            {
                r * columns + c
                for r, c in (
                    (row - 1, column),
                    (row + 1, column),
                    (row, column - 1),
                    (row, column + 1),
                )
                if 0 <= c < columns
            }
            for row in range(rows)
            for column in range(columns)
        ]
        self._most_lit = most_lit
        self._rng = rng

    def flash(self, belief: Belief, history: History) -> Items:
        horizon = history.gap + 1
        masses = belief.probabilities
        # The jitter breaks ties, so that the subject cannot foresee the groups.
        order = np.argsort(-masses * (1 + 0.01 * self._rng.random(len(masses))))
        order = order[history.offered[order]][: horizon * self._most_lit]
        free_from = {item: horizon - age for age, items in history.recent() for item in items}
        companions = {item: items for items in history.pending.values() for item in items}
        groups: list[list[int]] = [[] for _ in range(horizon)]
        totals, bits = [0.0] * horizon, [0.0] * horizon
        for item, mass in zip(order.tolist(), masses[order].tolist(), strict=True):
            clashes = self._neighbours[item].union(companions.get(item, ()))
            best, most = None, 0.0
            for slot in range(free_from.get(item, 0), horizon):
                if len(groups[slot]) < self._most_lit:
                    gain = self._information(totals[slot] + mass) - bits[slot]
                    gain *= (1 - CLASH_COST) ** len(clashes.intersection(groups[slot]))
                    if gain > most or (best is None and not groups[slot]):
                        best, most = slot, gain
            if best is not None:
                groups[best].append(item)
                totals[best] += mass
                bits[best] = self._information(totals[best])
        return tuple(sorted(groups[0]))

    def _information(self, mass: float) -> float:
        """`Responses.information` for one number, without the cost of a call to NumPy."""
        step = int(mass * STEPS)
        return self._bits[step] + (self._bits[step + 1] - self._bits[step]) * (mass * STEPS - step)
