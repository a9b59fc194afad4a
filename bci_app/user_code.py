"""Loading a user's own code, named as `file.py:Name` or `module:Name`.

No session or model file may make such code run.
"""

import re
import runpy
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

from bci_app.errors import BciError

CODE_SETTINGS = ("policy", "classifier", "language_model")
"""The settings whose value may name a user's code."""
_FILE_OR_MODULE_AND_NAME = re.compile(r"(\.py|^[\w.]{2,}):\w+$")


def names_code(setting: str, value: str) -> bool:
    """Whether the `value` of one of `CODE_SETTINGS` names a user's code."""
    if setting == "language_model":
        # A language model may also be a folder, whose path has a colon on Windows.
        return bool(_FILE_OR_MODULE_AND_NAME.search(value))
    return ":" in value


def load(name: str, kind: str) -> Any:
    """Run the file or module in `name`, and return the object named, or None if it has none.

    `kind` tells error messages what the code is for, as in "policy".
    """
    place, _, attribute = name.rpartition(":")
    is_file = place.endswith(".py")
    if is_file and not Path(place).is_file():
        raise BciError(f"There is no file {place} for the {kind}. Check the path.")
    try:
        namespace = runpy.run_path(place) if is_file else vars(import_module(place))
        return namespace.get(attribute)
    except Exception as error:
        raise BciError(
            f"The {kind} {name} cannot be loaded: {error}. Name it as file.py:Class."
        ) from error


def maker(name: str, kind: str) -> Callable[[], Any]:
    """Load the user's class or function, wrapped so that an error in calling it names it."""
    make = load(name, kind)
    if not callable(make):
        raise BciError(
            f"{name} names no class or function, so it makes no {kind}. See docs/own-parts.md."
        )
    blamed: Callable[[], Any] = blaming(name, kind)(make)
    return blamed


@contextmanager
def blaming(name: str, kind: str) -> Iterator[None]:
    """Turn whatever the user's code raises into an error that names it."""
    try:
        yield
    except Exception as error:
        raise BciError(f"The {kind} {name} failed: {type(error).__name__}: {error}") from error
