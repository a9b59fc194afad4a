"""What the subject reads in their own language, and each language's alphabet."""

import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from bci_app.errors import BciError

FOLDER = Path(__file__).parent


@dataclass(frozen=True)
class Wording:
    phrases: list[str]
    """The first two are yes and no."""
    keys: dict[str, str]
    screen: dict[str, str]

    def __getitem__(self, name: str) -> str:
        return self.screen[name]


def wording_for(language: str) -> Wording:
    has_own = language.isalpha() and (FOLDER / "languages" / f"{language}.toml").is_file()
    return Wording(**_table(f"languages/{language if has_own else 'en'}.toml"))


def languages() -> list[str]:
    return list(_table("alphabets.toml")["letters"])


def letters_of(language: str) -> str:
    """Its alphabet, in its own order."""
    if language not in languages():
        raise BciError(
            f"There is no keyboard for the language {language!r}. Give --language as one of {', '.join(languages())}; "
            "or as none, with a --layout of your own."
        )
    return str(_table("alphabets.toml")["letters"][language])


def punctuation_of(language: str) -> str:
    """The marks that it has besides those of English."""
    return str(_table("alphabets.toml")["punctuation"].get(language, ""))


@cache
def _table(name: str) -> dict[str, Any]:
    return tomllib.loads((FOLDER / name).read_text("utf-8"))
