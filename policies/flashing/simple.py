"""Policies that need no model of the subject."""

from dataclasses import dataclass

import numpy as np

from policies.arrays import BoolArray, FloatArray
from policies.belief import Belief, Items
from policies.history import History


def best_of(merit: FloatArray, allowed: BoolArray, rng: np.random.Generator) -> Items:
    """Pick the allowed item of most `merit`, if there is one. Ties are broken at random."""
    merit = np.where(allowed, merit, -np.inf)
    (ties,) = np.nonzero(allowed & (merit == merit.max()))
    if len(ties) <= 1:
        return tuple(ties.tolist())
    return (int(ties[rng.integers(len(ties))]),)


@dataclass(frozen=True)
class Random:
    """Lights each item once a round, in random order: the baseline of Park et al. (2010)."""

    rng: np.random.Generator

    def flash(self, belief: Belief, history: History) -> Items:
        return best_of(-history.times_lit.astype(float), history.allowed(), self.rng)


@dataclass(frozen=True)
class Likeliest:
    """Lights the likeliest item that the refractory gap allows."""

    rng: np.random.Generator

    def flash(self, belief: Belief, history: History) -> Items:
        return best_of(belief.probabilities, history.allowed(), self.rng)


class AllLights:
    """Lights everything on offer, as in SSVEP and c-VEP, where a slot is just the next window."""

    def flash(self, belief: Belief, history: History) -> Items:
        return tuple(np.flatnonzero(history.offered).tolist())


class RowColumn:
    """Lights every row and column once a round, in random order (Farwell and Donchin 1988).

    Rows cross columns, so the refractory gap cannot hold. No line is lit twice running, though.
    """

    def __init__(self, shape: tuple[int, int], rng: np.random.Generator) -> None:
        grid = np.arange(shape[0] * shape[1]).reshape(shape)
        self.lines: list[Items] = [
            tuple(line.tolist()) for line in (*grid, *grid.T) if len(line) < grid.size
        ]
        self._rng = rng

    def flash(self, belief: Belief, history: History) -> Items:
        shown_this_round = len(history.slots) % len(self.lines)
        barred = history.slots[-max(1, shown_this_round) :]
        lines = [line for line in self.lines if line not in barred]
        return lines[self._rng.integers(len(lines))]
