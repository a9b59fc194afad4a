"""Flashing with a marked key."""

import numpy as np
import pytest

from bci_app.offline.responses import parse_scores, responses_of
from policies.flashing.groups import Groups
from policies.flashing.marked import Marking
from policies.planner import Planner, Schedule
from policies.rest.slowed_flashing import is_skipped_slot

MARK = 35
SLOTS = 1200


def flashes_at_rest(most_lit, *, is_marked):
    rng = np.random.default_rng(0)
    responses = responses_of(parse_scores("auc:0.9"))
    schedule = Schedule(gap=2, limit=SLOTS, skips_slot=is_skipped_slot)
    planner = Planner(Groups(responses, (6, 6), most_lit, rng), None, schedule)
    planner.begin(np.linspace(1, 0.01, 36), 0.99, marking=Marking(MARK, rng) if is_marked else None)
    for _ in range(SLOTS):
        slot, items = planner.plan()
        if items:
            planner.observe(slot, -1.0)
    return [items for items in planner.history.slots if items], planner.history


@pytest.mark.parametrize("most_lit", [1, 6])
def test_the_mark_flashes_often_and_the_other_keys_hardly_less(most_lit):
    flashes, marked = flashes_at_rest(most_lit, is_marked=True)
    _, plain = flashes_at_rest(most_lit, is_marked=False)
    assert 0.2 < marked.times_lit[MARK] / len(flashes) < 0.4
    assert marked.times_lit[:MARK].sum() > 0.93 * plain.times_lit[:MARK].sum()
    assert max(map(len, flashes)) == most_lit
    lit_slots = [slot for slot, items in enumerate(marked.slots) if MARK in items]
    assert np.diff(lit_slots).min() > marked.gap
