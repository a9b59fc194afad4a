"""A user's own code, named as `file.py:Name` or `module:Name`. No session or model may make it run."""

import re
import runpy
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

from bci_app.errors import BciError

CODE_SETTINGS = "policy", "classifier", "language_model"


def names_code(setting: str, value: str) -> bool:
    """A language model may also be a folder, whose path has a colon on Windows."""
    return (
        bool(re.search(r"(\.py|^[\w.]{2,}):\w+$", value))
        if setting == "language_model"
        else ":" in value
    )


def load(name: str, kind: str) -> Any:
    """The class or function, or None if the file has no such name. `kind` says what it is for, as in "policy"."""
    place, _, attribute = name.rpartition(":")
    if place.endswith(".py") and not Path(place).is_file():
        raise BciError(f"There is no file {place} for the {kind}. Check the path.")
    try:
        return (runpy.run_path(place) if place.endswith(".py") else vars(import_module(place))).get(
            attribute
        )
    except Exception as error:
        raise BciError(
            f"The {kind} {name} cannot be loaded: {error}. Name it as file.py:Class."
        ) from error


def maker(name: str, kind: str) -> Callable[[], Any]:
    """What calls `Name()`."""
    if not callable(make := load(name, kind)):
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
