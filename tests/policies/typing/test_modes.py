"""Which key leads from one of the keyboard's modes to another."""

import pytest

from bci_app.speller.layouts import load_layout
from policies.typing.keyboard import Keyboard
from policies.typing.modes import Confirming, Paused, Standby, Typing


@pytest.mark.parametrize(
    ("keys", "mode"),
    [
        (["a"], Typing()),
        ([""], Standby()),
        (["", "[wake]"], Typing()),
        (["", "[call]"], Confirming("[call]", None)),
        (["[call]", "[confirm]"], Typing()),
        (["[call]", "[cancel]"], Typing()),
        (["[call]", ""], Standby()),
        (["[pause]", "r", "u"], Paused(("n",))),
        (["[pause]", "r", "u", "r"], Paused(("u", "n"))),
        (["[pause]", "r", ""], Paused(("r", "u", "n"))),
        (["[pause]", "r", "u", "n"], Typing()),
        (["[pause]", "r", "[call]", "[confirm]"], Paused(("u", "n"))),
        (["[pause]", "r", "[call]", ""], Paused(("u", "n"))),
    ],
)
def test_keys_lead_to_the_mode_that_the_table_gives(keys, mode):
    keyboard = Keyboard(load_layout("keyboard"), has_standby=True)
    for key in keys:
        keyboard.press(key)
    assert keyboard.mode == mode


def test_a_keyboard_without_a_standby_goes_on_typing_after_no_key():
    keyboard = Keyboard(load_layout("keyboard"))
    keyboard.press("")
    assert keyboard.mode == Typing()


def test_waking_goes_back_to_the_page_of_yes_and_no():
    keyboard = Keyboard(load_layout("keyboard"), has_standby=True)
    keyboard.press("[yes-no]")
    keyboard.press("")
    assert set(keyboard.page) == {"", "[wake]", "[call]"}
    keyboard.press("[wake]")
    assert {"{Yes}", "{No}"} <= set(keyboard.page)
