"""Errors and notices were written for the command line. On the page they name its controls instead."""

import re

from bci_app.config.settings import flag_of
from bci_app.console.settings_form import EDITABLE, label_for

_REMEDIES = {
    r"confirm it when asked, or give --screened": "tick the box about screening",
    r"Run `bci calibrate[^`]*` first, or name a model with --model": (
        "Start the task “Calibrate” first, or pick a “Model”"
    ),
    r"give --model \S+?(?=\.?$)": "pick it under “Model”",
    r"Leave out --resume": "Untick “Go on from the last run”",
    r"Give a phrase, as in: bci copy.*": "Fill in “Phrase”.",
    r"Press A to answer": "Answer at the top of the page",
    r"`bci train`": "“Retrain”",
    r"`bci check`": "“Check”",
    r"`bci (calibrate|copy|spell|control)`": r"the task “\1”",
}
_CONTROLS = {
    "--device": "Device",
    "--paradigm": "Paradigm",
    "--model": "Model",
    "--phrases": "Phrase list",
    "--format": "Format",
}
_CONTROLS |= {
    "--adapt": "Learn the mapping",
    "--free": "Free control",
    **{flag_of(name): label_for(name) for name in EDITABLE},
}


def for_the_page(message: str) -> str:
    """A flag that has no control is one for the console's own command."""
    for pattern, remedy in _REMEDIES.items():
        message = re.sub(pattern, remedy, message)
    message = re.sub(
        r"(?<!\S)--[a-z-]+",
        lambda flag: f"“{_CONTROLS[flag[0]]}”" if flag[0] in _CONTROLS else flag[0],
        message,
    )
    return message + " (Flags go after `bci console`.)" * bool(
        re.search(r"(?<!\S)--[a-z]", message)
    )
