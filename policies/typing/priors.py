"""The prior over the keys on offer: what the text predicts, with room for commands and errors.

Every array here has the shape (keys,).
"""

import numpy as np

from policies.arrays import FloatArray
from policies.typing import keys as k
from policies.typing.keyboard import Keyboard
from policies.typing.keys import Keys

UNIFORM_SHARE = 0.02
"""The share of the prior that is spread evenly, so that any name can be typed."""
FIRST_PAGE_COMMAND = 0.01
"""The prior of each command on the first page."""
COMMANDS_ON_OPEN_PAGE = 3 * FIRST_PAGE_COMMAND
"""The prior of all commands together, on another page that has stayed open."""
COMMANDS_AFTER_TURN = 0.4
"""The prior of all commands together, on another page that has just been opened."""
COMMAND_WEIGHTS = {k.CALL: 3.0, k.NEW: 3.0, k.MENU: 3.0, k.PAGE: 2.0}
"""The commands that get more of such a joint prior. Any other has a weight of 1."""
WAY_OUT_WEIGHT = 0.06
"""The weight of a call or of the page key, beside 1 for each answer that the subject can give."""


def uniform_prior(keys: Keys) -> FloatArray:
    """The same probability for each key, and none for an empty cell."""
    is_offered = np.array([key != k.EMPTY for key in keys])
    prior: FloatArray = is_offered / is_offered.sum()
    return prior


def prior_outside_typing(keys: Keys, keyboard: Keyboard) -> FloatArray:
    """The prior where no text is written: in a pause, a standby, a confirmation or yes and no."""
    weights = uniform_prior(keys)
    if not keyboard.to_resume:
        weights[[key in (k.CALL, k.PAGE) for key in keys]] *= WAY_OUT_WEIGHT
    return weights / float(weights.sum())


def prior_in_typing(
    keys: Keys, keyboard: Keyboard, text_shares: FloatArray, least_backspace: float
) -> FloatArray:
    """The prior, given the probability that the intended text calls for each key."""
    prior = _with_commands(keys, keyboard, text_shares)
    if k.BACKSPACE in keys and keyboard.text:
        backspace = keys.index(k.BACKSPACE)
        prior[backspace] = max(prior[backspace], least_backspace)
    return (1 - UNIFORM_SHARE) * prior / float(prior.sum()) + UNIFORM_SHARE * uniform_prior(keys)


def _with_commands(keys: Keys, keyboard: Keyboard, text_shares: FloatArray) -> FloatArray:
    """`text_shares`, with a prior added for the keys that the text cannot predict."""
    is_command = [len(key) > 1 and not k.word_of(key) for key in keys]
    if keyboard.page_name == k.FIRST_PAGE:
        commands: FloatArray = np.where(is_command, FIRST_PAGE_COMMAND, 0.0)
        return text_shares + commands
    weights: FloatArray = np.where(is_command, [COMMAND_WEIGHTS.get(key, 1.0) for key in keys], 0.0)
    total_weight = float(weights.sum())
    if not keyboard.has_just_turned:
        return text_shares + COMMANDS_ON_OPEN_PAGE * weights / total_weight
    # The subject came here for a key of this page, so those of the first page hardly count.
    first_page = keyboard.layout.pages[0]
    is_only_here = [bool(k.character_of(key)) and key not in first_page for key in keys]
    shares_here: FloatArray = np.where(is_only_here, text_shares, 0.0)
    characters = (1 - COMMANDS_AFTER_TURN) * shares_here / (float(shares_here.sum()) or 1)
    return characters + COMMANDS_AFTER_TURN * weights / total_weight
