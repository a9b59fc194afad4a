import numpy as np
import pytest

from policies.control.adaptation import CommandMapping, preferred
from policies.control.commands import PomdpStopping, command_pomdp, fixed_rewards
from policies.errors import PolicyError
from policies.solver import solve

CHANCES = np.array([[0.7, 0.3], [0.3, 0.7]])


def test_the_solver_agrees_with_value_iteration_over_the_count_of_votes():
    belief = 1 / (1 + (3 / 7) ** np.arange(-40.0, 41))
    acting, up = 60 * np.maximum(belief, 1 - belief) - 50, 0.3 + 0.4 * belief
    value = acting.copy()
    for _ in range(2000):
        value = np.maximum(
            acting, -2 + 0.99 * (up * np.roll(value, -1) + (1 - up) * np.roll(value, 1))
        )
    pomdp = command_pomdp(CHANCES, fixed_rewards(2), 2.0)
    assert solve(pomdp, points=100).value(pomdp.start) == pytest.approx(value[40], abs=0.01)


def test_dearer_waiting_acts_on_less():
    belief = np.array([0.845, 0.155])
    assert [
        PomdpStopping(CHANCES, fixed_rewards(2), cost).acts_on(belief) for cost in (0.2, 8)
    ] == [False, True]


@pytest.mark.parametrize(
    ("success", "expected"),
    [
        (True, [[4, -20], [-20, 4]]),
        (False, [[-20, 4], [4, -20]]),
        (False, [[-20, 4], [0, 0], [0, 0], [0, 0], [0, 0]]),
        (True, [[4, -20, -20], [-20, 0, 0], [-20, 0, 0]]),
        (False, [[-20, 0, 0], [0, 0, 0], [0, 0, 0]]),
    ],
)
def test_each_form_updates_what_an_outcome_proves_by_equation_10(success, expected):
    mapping = CommandMapping(np.zeros(np.shape(expected)), learning_rate=0.5, temperature=1)
    mapping.learn(np.array([0.8, 0.2, 0, 0, 0])[: len(expected)], 0, success)
    np.testing.assert_allclose(mapping.rewards, expected)


def test_three_commands_are_drawn_from_boltzmanns_distribution():
    mapping, rng = CommandMapping(np.diag([np.log(6.0), 1, 1]), 0.5, 1), np.random.default_rng(0)
    commands, explored = np.transpose(
        [mapping.choose(np.array([1.0, 0, 0]), rng) for _ in range(3000)]
    )
    assert np.bincount(commands) / 3000 == pytest.approx([0.75, 0.125, 0.125], abs=0.025)
    assert (explored == (commands > 0)).all()
    assert preferred(np.array([[0, 0], [1, 2]])) == [None, 1]


def test_a_form_that_the_paper_lacks_is_refused():
    with pytest.raises(PolicyError, match="5 LEDs cannot learn 3"):
        CommandMapping(np.zeros((5, 3)), 0.5, 1)


def test_one_of_two_commands_is_exploration_until_its_light_has_been_taught():
    mapping, rng = CommandMapping(np.zeros((3, 2)), 0.3, 3.0), np.random.default_rng(0)
    first, last = np.array([0.9, 0.05, 0.05]), np.array([0.05, 0.05, 0.9])
    assert mapping.choose(first, rng) == (0, True)
    mapping.learn(first, 0, success=False)
    assert (mapping.choose(first, rng), mapping.choose(last, rng)) == ((1, False), (1, True))
    assert rng.random() == np.random.default_rng(0).random()
