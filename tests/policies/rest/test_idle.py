import numpy as np
import pytest
from scipy import stats

from bci_app.offline.responses import parse_scores, responses_of
from policies.belief import Belief
from policies.flashing.simple import Random
from policies.history import History
from policies.planner import Planner, Schedule
from policies.rest.idle import control_patterns, equal_error, is_meant, log_control, varying_focus
from policies.rest.nontarget_shift import NontargetShift
from policies.rest.slowed_flashing import is_skipped_slot


def test_rest_grows_on_silence_and_gives_way_when_attention_returns():
    belief = Belief(np.ones(6), rest=0.1)
    for flash in range(600):
        belief.update((flash % 6,), -1.0)
    assert belief.rest > 0.9
    for _ in range(5):
        belief.update((2,), 2.5)
    assert (belief.best, belief.rest < 0.03) == (2, True)


@pytest.mark.parametrize(
    ("prior", "flashes"), [([1, 1, 1], [((0,), -9), ((1,), -9)]), ([1, 1, 1e6], [])]
)
def test_no_item_is_meant_by_elimination_or_by_its_prior_alone(prior, flashes):
    belief = Belief(prior, rest=0.01)
    for flash in flashes:
        belief.update(*flash)
    assert belief.confidence > 0.9
    assert not is_meant(belief, History(belief.probabilities, 0), 2, limit=len(flashes))


def test_the_belief_is_bayes_rule_over_items_rest_and_nontarget_shifts():
    # At an AUC of 0.9, this is both the evidence's variance and the distance between its means.
    variance = 2 * stats.norm.ppf(0.9) ** 2
    shift = NontargetShift.of(responses_of(parse_scores("auc:0.9")).nontarget)
    belief, joint = Belief([1, 2, 5], 0.2, shift), np.outer([0.1, 0.2, 0.5, 0.2], shift.prior)
    for item, evidence in [(0, -0.4), (1, 1.5), (2, -2.0), (1, 0.3)]:
        belief.update((item,), evidence)
        means = np.tile(shift.shares - 0.5, (4, 1))
        means[item] = 0.5
        joint *= stats.norm.pdf(evidence, means * variance, variance**0.5)
    expected = joint.sum(axis=1) / joint.sum()
    assert [*belief.probabilities * (1 - belief.rest), belief.rest] == pytest.approx(
        expected, abs=0.003
    )


@pytest.mark.parametrize(
    ("evidence", "limit", "meant"), [(2.5, 2, False), (2.5, 1, True), (0.5, 1, False)]
)
def test_at_the_last_flash_rest_need_only_be_the_less_likely_if_the_evidence_is_clear(
    evidence, limit, meant
):
    belief, history = Belief([1, 1], rest=0.3), History(np.ones(2), 0)
    history.evidence.append(((0,), evidence))
    belief.update((0,), evidence)
    assert is_meant(belief, history, 0, limit=limit) == meant


def test_the_probability_of_control_is_that_of_one_row_holding_every_p300():
    evidence = np.random.default_rng(0).normal(size=(3, 2))
    p300 = np.exp(evidence) / (np.exp(evidence) + 2)
    rows = [np.where(np.arange(3)[:, None] == row, p300, 1 - p300).prod() for row in range(3)]
    assert np.exp(log_control(evidence)) == pytest.approx(np.mean(rows))


def test_the_equal_error_of_two_gaussians_is_known_and_falls_with_more_rounds():
    rng = np.random.default_rng(0)
    assert equal_error(rng.normal(1, 1, 50_000), rng.normal(-1, 1, 50_000)) == pytest.approx(
        (0, 0.1587), abs=0.02
    )
    patterns = [
        control_patterns(responses_of(parse_scores("auc:0.9")), (500, 36, n), rng) for n in (2, 10)
    ]
    few, many = (
        equal_error(log_control(p), log_control(varying_focus(p, rng)))[1] for p in patterns
    )
    assert many < 0.05 < few


def test_a_long_rest_flashes_half_as_often_until_there_are_signs_of_attention():
    schedule = Schedule(gap=0, limit=1000, skips_slot=is_skipped_slot)
    planner = Planner(Random(np.random.default_rng(0)), None, schedule)
    planner.begin(np.ones(6), rest=0.1)

    def lit_share(slots, evidence):
        planned = []
        for _ in range(slots):
            slot, items = planner.plan()
            planned.append(bool(items))
            if items:
                planner.observe(slot, evidence(items))
        return np.mean(planned)

    assert lit_share(150, lambda items: -1.0) == 1
    assert lit_share(100, lambda items: -1.0) == 0.5
    lit_share(40, lambda items: 3.0 if 0 in items else -1.0)
    assert lit_share(20, lambda items: 3.0 if 0 in items else -1.0) == 1
