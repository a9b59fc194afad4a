"""A language's words and their frequencies, its alphabet, and the words that are fit to suggest."""

import codecs
import re
import unicodedata
from collections import defaultdict

from spellchecker import SpellChecker

WordList = list[tuple[str, float]]
"""Words, commonest first, each with its share of running text."""

RAREST_LETTER = 1e-4
"""A borrowed letter joins the alphabet if it is more than this share of the letters in use."""

SLURS = codecs.decode(
    "avttre avttn avttnm arteb artebrf arteb snttbg snt snttl qlxr ubzb genaal genaavrf furznyr "
    "xvxr lvq urro fcvp fcvpx jrgonpx ornare puvax puvanzna tbbx wnc cnxv enturnq gbjryurnq "
    "pbba qnexvr qnexl fnzob jbt jbc qntb xenhg cbynpx tlccb cvxrl erqfxva fdhnj vawha ubaxl "
    "nob xnssve zhynggb ergneq ergneqrq gneq fcnfgvp fcnm zbatbybvq zvqtrg pevccyr cbbs cbbsgre "
    "yrfob phag gjng fyhg juber ovgpu fxnax artre fpujhpugry xnanxr znevpba fhqnpn obhtabhyr "
    "cnqr sebpvb sebpv",
    "rot13",
).split()
"""Never suggested unless the subject has typed them. They are in ROT13, to spare the reader."""
_SLUR_ENDINGS = ("", "s", "'s", "ty", "ed")
_OTHER_SLUR_FORMS = codecs.decode("ovgpurf ovgpul", "rot13").split()

_SHORT_ENGLISH = (
    "a i ah am an as at be by do go he hi if in is it me my no of oh ok on or so to tv up us we"
).split()
"""The only English words of one or two letters that are suggested."""


def commonest_words(language: str, count: int) -> WordList:
    """The `count` commonest words by wordfreq, spelled as they are written.

    wordfreq folds letter case, which turns ß into ss and a final sigma into a plain one, and
    splits accents off. That is undone here.
    """
    import wordfreq

    listed = list(wordfreq.get_frequency_dict(language).items())[:count]
    spellings = _spellings_with_sharp_s() if language == "de" else {}
    words = []
    for folded, share in listed:
        word = spellings.get(folded, folded)
        word = re.sub(r"\N{GREEK SMALL LETTER SIGMA}$", "ς", word)
        words.append((unicodedata.normalize("NFC", word), share))
    return words


def alphabet_for(letters: str, words: WordList) -> str:
    """A model's sorted alphabet: a space, an apostrophe, `letters`, and those often borrowed.

    A borrowed letter is one of the same script that `words` often use.
    """
    use: defaultdict[str, float] = defaultdict(float)
    for word, share in words:
        for letter in filter(str.isalpha, word):
            use[letter] += share
    least_use = RAREST_LETTER * sum(use.values())
    script = unicodedata.name(letters[0]).split()[0]
    common = [letter for letter, share in use.items() if share > least_use]
    in_script = [letter for letter in common if unicodedata.name(letter, "").startswith(script)]
    return " '" + "".join(sorted({*letters, *in_script}))


def fit_to_suggest(language: str, words: list[str]) -> list[str]:
    """`words` without slurs, and without the slips and slang that a list from the web holds."""
    if language in SpellChecker.languages():
        dictionary = SpellChecker(language).word_frequency.dictionary
        words = [word for word in words if word in dictionary]
    if language == "en":
        words = [word for word in words if len(word) > 2 or word in _SHORT_ENGLISH]
    barred = {slur + ending for slur in SLURS for ending in _SLUR_ENDINGS}
    barred.update(_OTHER_SLUR_FORMS)
    return [word for word in words if word not in barred]


def _spellings_with_sharp_s() -> dict[str, str]:
    """The German words that are more often written with ß, by their spelling with ss."""
    counts = SpellChecker("de").word_frequency.dictionary
    return {
        word.casefold(): word
        for word in counts
        if "ß" in word and counts[word] > counts.get(word.casefold(), 0)
    }
