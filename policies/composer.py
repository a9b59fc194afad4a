"""What is on offer at each selection, and how likely each key is."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from policies.arrays import FloatArray
from policies.hindsight import Hindsight
from policies.keyboard import Keyboard
from policies.keys import (
    BACKSPACE,
    DELETE_WORD,
    EMPTY,
    PAGE,
    SPACE,
    WORD_SLOT,
    Keys,
    character_of,
    key_for,
    phrase_of,
    word_of,
)
from policies.language.model import LanguageModel
from policies.text_posterior import TextPosterior

UNIFORM_SHARE = 0.02
"""The share of the prior that is spread evenly, so that any name can be typed."""
CHANGE_OF_MIND = 0.01
"""The least prior of backspace, and the share of the prior that is mixed back into a selection's posterior."""
TAKES_SUGGESTION = 0.95
"""The chance that the subject takes a suggestion of the word that they want."""
PUNCTUATION, OTHER_CHARACTERS = 0.08, 0.004
"""The share of word endings that are punctuation, and of all characters that the language model lacks."""
SPARES = 2
"""So many times the suggestions are asked for, since words that were passed over have lost their place."""
FIRST_PAGE_COMMAND, SECOND_PAGE_COMMANDS = 0.01, 0.5


@dataclass(frozen=True)
class Offer:
    """The keys on the screen for one selection, and the prior (keys,) over them."""

    keys: Keys
    prior: FloatArray


class Composer:
    """Makes each selection's offer from the typed text, with up to `words` suggestions.

    With no language model, all characters are equally likely. With `remembers`, a posterior over the intended text
    carries evidence from one selection to the next, and gives backspace its prior.
    """

    def __init__(self, keyboard: Keyboard, language: LanguageModel | None, *, words: int, remembers: bool) -> None:
        self.keyboard = keyboard
        self._language = language
        self._words = words if language else 0
        self._characters = keyboard.layout.characters
        self._remembers = remembers and BACKSPACE in keyboard.layout.keys and bool(self._characters)
        self._chances = lru_cache(maxsize=256)(self._next_characters)
        self._posterior = TextPosterior(self._characters, self._chances)
        self._posterior.settle(keyboard.text)
        self.hindsight = Hindsight(self._posterior)
        self._asked = keyboard.text, list[str]()
        """The text at the last offer, and what each key would have added to it."""
        self._shares: FloatArray | None = None
        self._additions: dict[str, str] = {}
        alphabet = language.alphabet if language else ""
        self._alphabet_index = np.array([alphabet.find(character) for character in self._characters], dtype=int)
        self._ends_word = np.array([character in ".,?!" for character in self._characters], dtype=bool)

    def offer(self) -> Offer:
        keyboard = self.keyboard
        self._chances.cache_clear()  # The language model may have learned or heard something since.
        self._posterior.move_to(keyboard.text)
        self._shares = None
        suggestions = iter([] if keyboard.to_resume else self._suggestions())
        keys = tuple(next(suggestions, EMPTY) if key == WORD_SLOT else key for key in keyboard.page)
        offered = np.array([key != EMPTY for key in keys])
        even = offered / offered.sum()
        if keyboard.to_resume or not (self._characters and (self._language or self._remembers)):
            return Offer(keys, even)
        self._shares = self._text_shares(keys)
        self._asked = keyboard.text, ["" if phrase_of(key) else keyboard.addition(key) for key in keys]
        prior, commands = self._shares.copy(), np.array([key.startswith(("[", "{")) and len(key) > 1 for key in keys])
        if keyboard.page is keyboard.layout.pages[0]:
            prior += FIRST_PAGE_COMMAND * commands
        else:  # The subject came here for one of these keys, so those of the first page hardly count.
            prior[commands] = 0
            prior *= (1 - SECOND_PAGE_COMMANDS) / (prior.sum() or 1)
            prior += SECOND_PAGE_COMMANDS * commands / commands.sum()
        if BACKSPACE in keys and keyboard.text:
            least = CHANGE_OF_MIND if self._remembers else even.max()
            prior[keys.index(BACKSPACE)] = max(prior[keys.index(BACKSPACE)], least)
        return Offer(keys, (1 - UNIFORM_SHARE) * prior / prior.sum() + UNIFORM_SHARE * even)

    def update(self, offer: Offer, item: int, posterior: FloatArray, number: int = 0) -> None:
        """Update the text's posterior with the belief (keys,) that selected `item`. Call it before the next offer.

        `hindsight` will know the selection by its `number`.
        """
        keys, key, shares = offer.keys, offer.keys[item], self._shares
        if key == DELETE_WORD or phrase_of(key):  # There is no evidence on such text, so it is taken as right.
            self._posterior.settle(self.keyboard.text)
            self.hindsight.forget()
        if not self._remembers or shares is None or not (key == BACKSPACE or character_of(key) or word_of(key)):
            return
        # Jeffrey's rule: whatever the floors did to the prior, the text's posterior ends up agreeing with the keys'.
        posterior = (1 - CHANGE_OF_MIND) * posterior + CHANGE_OF_MIND * offer.prior
        ratios = dict(zip(keys, (posterior / np.maximum(shares, 1e-9)).tolist(), strict=True))
        elsewhere = ratios.get(PAGE, 1.0)
        characters = np.array([ratios.get(key_for(c) or "", elsewhere) for c in self._characters])
        additions = {}
        for word, added in self._additions.items():
            shorter = ratios.get(self._instead_of(word), elsewhere)
            ratios[word] = TAKES_SUGGESTION * ratios[word] + (1 - TAKES_SUGGESTION) * shorter
            additions[added] = ratios[word] / shorter
        self._posterior.reweigh(additions, characters, ratios.get(BACKSPACE, elsewhere))
        self.hindsight.remember(number, self._asked[0], keys, self._asked[1])

    def _text_shares(self, keys: Keys) -> FloatArray:
        """The probability that the intended text calls for each key. The page key stands for those behind it."""
        posterior = self._posterior
        right = posterior.is_right() if self._remembers else 1.0
        chances = (right * posterior.after(self.keyboard.text)).tolist()
        shares = {key_for(c) or "": chance for c, chance in zip(self._characters, chances, strict=True)}
        shares[BACKSPACE] = max(0.0, 1 - right)
        self._additions = {key: self.keyboard.addition(key) for key in sorted(keys, key=len) if word_of(key)}
        for word, added in self._additions.items():
            shares[word] = TAKES_SUGGESTION * right * posterior.continues(added)
            instead = self._instead_of(word)
            shares[instead] = max(0.0, shares[instead] - shares[word])
        shares[PAGE] = sum(share for key, share in shares.items() if key not in keys)
        return np.array([shares.get(key, 0.0) for key in keys])

    def _instead_of(self, suggestion: str) -> str:
        """The key that leads towards the same text: the first of two words if it is on offer, or else a letter."""
        first = suggestion[: suggestion.index(SPACE) + 1]
        return first if first != suggestion and first in self._additions else self._additions[suggestion][0]

    def _suggestions(self) -> list[str]:
        """The likeliest words that the layout could also spell, in alphabetical order for the eye to search."""
        keyboard, count = self.keyboard, min(self._words, self.keyboard.page.count(WORD_SLOT))
        last = (keyboard.context + keyboard.text)[-1:]
        if not (count and self._language) or last not in self._language.alphabet:  # A space must come first.
            return []
        candidates = self._language.suggest(keyboard.context + keyboard.text, SPARES * count)
        keys = [word.replace(" ", SPACE) + SPACE for word in candidates if not keyboard.layout.lacks(word + " ")]
        keys.sort(key=lambda key: -self._posterior.continues(keyboard.addition(key)))
        return sorted(keys[:count])

    def _next_characters(self, text: str) -> FloatArray:
        """The language model's prediction, carried over to the layout's characters."""
        if self._language is None:
            return np.full(len(self._characters), 1 / len(self._characters))
        whole = self.keyboard.context + text
        predicted = self._language.next(whole)
        known = self._alphabet_index >= 0
        chances = np.where(known, predicted[self._alphabet_index], OTHER_CHARACTERS / max(1, (~known).sum()))
        chances += self._ends_word * predicted[0] * PUNCTUATION / max(1, self._ends_word.sum())
        if whole[-1:] and whole[-1] not in self._language.alphabet:
            # The model reads punctuation and digits as spaces, and so cannot know what follows them.
            follows = np.array([c == " " or (c.isdigit() and whole[-1].isdigit()) for c in self._characters])
            chances += 3 * follows / max(1, follows.sum())
        normalised: FloatArray = chances / chances.sum()
        return normalised
