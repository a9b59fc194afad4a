import math
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from policies.belief import Belief
from policies.flashing.simple import Likeliest, Random, RowColumn
from policies.planner import Planner, Schedule
from policies.stopping import Confident


def planner_of(policy, items, stopping=None, gap=2, limit=1000):
    planner = Planner(policy, stopping, Schedule(gap=gap, limit=limit))
    planner.begin(np.ones(items))
    return planner


def test_belief_follows_bayes_rule():
    belief = Belief([0.5, 0.25, 0.25])
    belief.update((1, 2), math.log(3))
    assert belief.probabilities == pytest.approx([0.25, 0.375, 0.375])


@given(st.lists(st.tuples(st.sets(st.integers(0, 3)), st.floats()), max_size=60))
def test_belief_stays_a_distribution_under_any_evidence(flashes):
    belief = Belief([1, 1, 1, 0])
    for items, evidence in flashes:
        belief.update(tuple(items), evidence)
    assert belief.probabilities.sum() == pytest.approx(1)
    assert belief.probabilities[3] == 0


def test_an_item_recovers_from_a_probability_too_small_for_a_float():
    belief = Belief([1, 1])
    for evidence in [-40] * 30 + [40] * 31:
        belief.update((0,), evidence)
    assert belief.best == 0


def test_flashing_goes_on_while_evidence_is_on_its_way():
    planner = planner_of(Likeliest(np.random.default_rng(0)), 6)
    flashes = [planner.plan() for _ in range(5)]
    assert all(items for _, items in flashes)
    planner.observe(0, 2.0)
    assert list(planner.history.pending) == [1, 2, 3, 4]
    assert (planner.belief.best,) == flashes[0][1]


def test_random_lights_each_item_once_a_round():
    planner = planner_of(Random(np.random.default_rng(0)), 4)
    for _ in range(20):
        assert sorted(planner.plan()[1] for _ in range(4)) == [(0,), (1,), (2,), (3,)]


def test_row_column_lights_each_line_once_a_round():
    planner = planner_of(RowColumn((2, 3), np.random.default_rng(0)), 6)
    lines = Counter([(0, 1, 2), (3, 4, 5), (0, 3), (1, 4), (2, 5)])
    for _ in range(20):
        assert Counter(planner.plan()[1] for _ in range(5)) == lines


def test_a_slot_stays_blank_when_the_gap_bars_every_item():
    planner = planner_of(Likeliest(np.random.default_rng(0)), 2)
    assert [len(planner.plan()[1]) for _ in range(6)] == [1, 1, 0, 1, 1, 0]


def test_selects_once_confident():
    planner = planner_of(Random(np.random.default_rng(0)), 2, Confident(0.9))
    assert planner.observe(planner.follow((1,)), math.log(8)) is None
    selection = planner.observe(planner.follow((1,)), math.log(2))
    assert (selection.item, selection.flashes, selection.confidence) == (
        1,
        2,
        pytest.approx(16 / 17),
    )


def test_fixed_rounds_stop_flashing_and_wait_for_the_last_evidence():
    planner = planner_of(Random(np.random.default_rng(0)), 4, limit=4)
    flashes = [planner.plan() for _ in range(5)]
    assert flashes[4][1] == ()
    answers = [planner.observe(slot, 9.0 * (slot == 0)) for slot in range(4)]
    assert answers[:3] == [None] * 3
    assert (answers[3].item,) == flashes[0][1]
