"""Text that Windows saved in a language's own code page, which the file does not name."""

import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from bci_app.errors import BciError
from bci_app.speller.language.corpora import corpus_of
from drivers.limits import PROSE_BYTES
from drivers.text import WESTERN, read_text
from policies.typing.keys import as_typed

LANGUAGES_BY_PAGE = {
    "cp1250": "cs hu pl ro sh sk sl",
    "cp1251": "bg mk ru uk",
    "cp1253": "el",
    "cp1254": "tr",
    "cp1255": "he",
    "cp1256": "ar fa ur",
    "cp1257": "lt lv",
    "cp1258": "vi",
}
MOST_MISFITS = 0.02
"""The share of words that may be foreign to the language, as names are."""
_BORROWED_LETTERS = "äçèéëïñöüß"
_BETWEEN_WORDS = re.compile('[\0-@\\[-`{-\x7f\xa0\u2013-\u2026«»€°§]+|(?<![^\\s"(])[¿¡£]+')


def read_writing(path: Path, language: str) -> str:
    """A subject's own text. Unless it is Unicode, it must make words of `language` in that language's code page."""

    def decode(data: bytes) -> str:
        page = next(
            (page for page, codes in LANGUAGES_BY_PAGE.items() if language in codes.split()),
            WESTERN,
        )
        text = data.decode(page)
        letters = set(
            corpus_of(language).alphabet if language != "none" else "abcdefghijklmnopqrstuvwxyz"
        )
        letters |= set(_BORROWED_LETTERS if "a" in letters else "")
        words = list(filter(None, _BETWEEN_WORDS.split(text)))
        misfits = [word for word in words if not _fits(word, letters)]
        if len(misfits) > MOST_MISFITS * len(words):
            raise BciError(
                f"{path} is not UTF-8, and in the code page for --language {language} it has words such as "
                f"{misfits[0][:30]!r}. Save it as UTF-8, or give its --language."
            )
        return text

    return read_text(path, PROSE_BYTES, decode)


def decode_for_keys(data: bytes, characters: Iterable[str]) -> str:
    """Decode in the code page under which the fewest characters lack a key. The Western one wins a tie."""
    readings, keys = [], set(characters)
    for page in (WESTERN, *LANGUAGES_BY_PAGE):
        with suppress(UnicodeDecodeError):
            readings.append(data.decode(page))
    return (
        min(readings, key=lambda text: len(set(as_typed(text)) - keys))
        if readings
        else data.decode(WESTERN)
    )


def _fits(word: str, letters: set[str]) -> bool:
    """A wrong code page gives foreign letters, or capitals within a word."""
    plain_case = word.isupper() or word[1:] == word[1:].lower()
    return word.isascii() or (plain_case and set(word.replace("İ", "i").casefold()) <= letters)
