"""Building a language's corpus from installed packages, once, and keeping it in the cache."""

import codecs
import hashlib
import logging
import re
import unicodedata
import uuid
import warnings
from collections import defaultdict
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from typing import Any

import numpy as np
from spellchecker import SpellChecker

from bci_app.config.wording import letters_of
from bci_app.store.cache import cache_folder, read_arrays
from calibration.storage.array_file import write_arrays
from policies.language.lexicon import Lexicon
from policies.language.mixture import ORDER, Corpus, Mixture, TextNormaliser
from policies.language.ngram import NGram

log = logging.getLogger(__name__)

VERSION = 2
SOURCES = ("wordfreq", "chitchat-dataset", "pyspellchecker")
WORDS, SUGGESTIBLE_WORDS = 80_000, 40_000
RAREST_LETTER = 1e-4
WORDS_WEIGHT = 0.15
"""The weight of word frequencies beside English's n-grams. Other languages have only words to go by."""
# Never suggested unless the subject has typed them. They are in ROT13, to spare the reader.
SLURS = codecs.decode(
    "avttre avttn avttnm arteb artebrf arteb snttbg snt snttl qlxr ubzb genaal genaavrf furznyr xvxr lvq urro fcvp "
    "fcvpx jrgonpx ornare puvax puvanzna tbbx wnc cnxv enturnq gbjryurnq pbba qnexvr qnexl fnzob jbt jbc qntb xenhg "
    "cbynpx tlccb cvxrl erqfxva fdhnj vawha ubaxl nob xnssve zhynggb ergneq ergneqrq gneq fcnfgvp fcnm zbatbybvq "
    "zvqtrg pevccyr cbbs cbbsgre yrfob phag gjng fyhg juber ovgpu fxnax artre fpujhpugry xnanxr znevpba fhqnpn "
    "obhtabhyr cnqr sebpvb sebpv",
    "rot13",
).split()
_SHORT_ENGLISH = (
    "a i ah am an as at be by do go he hi if in is it me my no of oh ok on or so to tv up us we"
)


@cache
def corpus_of(language: str) -> Corpus:
    stem = cache_folder() / "language" / _cache_key(language)
    arrays = read_arrays(stem.with_suffix(".npz")) if language.isalpha() else None
    table = None
    if arrays is not None:
        with suppress(
            OSError, ValueError, EOFError
        ):  # Mapped, so that only the pages in use take memory.
            table = np.asarray(np.load(stem.with_suffix(".npy"), mmap_mode="r"))
    if arrays is None or table is None or len(table) != arrays["starts"][-1]:
        arrays, table = _build(language)
        with suppress(OSError):  # A cache that cannot be written only costs time.
            write_arrays(stem.with_suffix(".npz"), **arrays)
            partial = stem.with_name(f"{uuid.uuid4()}.npy")
            np.save(partial, table)
            partial.replace(stem.with_suffix(".npy"))
    alphabet = str(arrays["alphabet"])
    frequencies = dict(
        zip(str(arrays["words"]).split(), arrays["frequencies"].tolist(), strict=True)
    )
    return Corpus(
        alphabet=alphabet,
        ngram=NGram(len(alphabet) + 1, table, arrays["starts"], arrays["discounts"]),
        words=Lexicon(frequencies),
        suggestible=Lexicon(dict.fromkeys(str(arrays["suggestible"]).split(), 1.0)),
        words_weight=WORDS_WEIGHT if language == "en" else 0.9,
    )


def _cache_key(language: str) -> str:
    """A file name that changes with our recipe, and with the version of each package that supplies text."""
    digest = hashlib.sha256(" ".join(map(version, SOURCES)).encode()).hexdigest()
    return f"{language}-{VERSION}-{digest[:8]}"


def _build(language: str) -> tuple[dict[str, Any], Any]:
    import wordfreq

    letters = letters_of(language)
    log.info(
        "Building the language model for %s. This takes some seconds, and happens once.", language
    )
    listed = _unfolded(language, list(wordfreq.get_frequency_dict(language).items())[:WORDS])
    alphabet = " '" + "".join(sorted({*letters, *_borrowed(letters, listed)}))
    frequencies = {word: share for word, share in listed if set(word) <= set(alphabet[1:])}
    normaliser = TextNormaliser(alphabet)
    if language == "en":
        from chitchat_dataset import MessageDataset

        with warnings.catch_warnings(
            action="ignore", category=ResourceWarning
        ):  # It leaves its file open.
            text, order = "\n".join(MessageDataset(end_of_utterance_token="\n")), ORDER
    else:
        text, order = " ".join(frequencies), 5
    ngram = NGram.count(normaliser.codes(normaliser.plain(text)), len(normaliser.symbols), order)
    arrays = {
        "alphabet": alphabet,
        "words": " ".join(frequencies),
        "frequencies": np.array(list(frequencies.values())),
        "suggestible": " ".join(_suggestible(language, list(frequencies)[:SUGGESTIBLE_WORDS])),
        "starts": ngram.starts,
        "discounts": ngram.discounts,
    }
    return arrays, ngram.table


def _unfolded(language: str, listed: list[tuple[str, float]]) -> list[tuple[str, float]]:
    """wordfreq folds letter case, which turns ß into ss and a final sigma into a plain one, and splits accents off."""
    spellings = {}
    if language == "de":
        dictionary = SpellChecker(language).word_frequency.dictionary
        spellings = {
            w.casefold(): w
            for w in dictionary
            if "ß" in w and dictionary.get(w.casefold(), 0) < dictionary[w]
        }
    words = (
        re.sub(r"\N{GREEK SMALL LETTER SIGMA}$", "ς", spellings.get(word, word))
        for word, _ in listed
    )
    return [
        (unicodedata.normalize("NFC", word), share)
        for word, (_, share) in zip(words, listed, strict=True)
    ]


def _borrowed(letters: str, listed: list[tuple[str, float]]) -> set[str]:
    """The letters of the same script that an alphabet lacks, but that its language often uses."""
    use: defaultdict[str, float] = defaultdict(float)
    for word, share in listed:
        for letter in filter(str.isalpha, word):
            use[letter] += share
    script, least = unicodedata.name(letters[0]).split()[0], RAREST_LETTER * sum(use.values())
    return {
        c
        for c, share in use.items()
        if share > least and unicodedata.name(c, "").startswith(script)
    } - set(letters)


def _suggestible(language: str, words: list[str]) -> list[str]:
    """Word lists from the web hold slips and slang, so a dictionary has the last word where there is one."""
    if language in SpellChecker.languages():
        dictionary = SpellChecker(language).word_frequency.dictionary
        words = [word for word in words if word in dictionary]
    if language == "en":
        words = [word for word in words if len(word) > 2 or word in _SHORT_ENGLISH.split()]
    barred = {slur + ending for slur in SLURS for ending in ("", "s", "'s", "ty", "ed")} | {
        "bitches",
        "bitchy",
    }
    return [word for word in words if word not in barred]


def language_model(language: str, own_text: str = "") -> Mixture | None:
    return None if language == "none" else Mixture(corpus_of(language), own_text)
