"""What is on offer at each selection, and how likely each key is."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from policies.arrays import FloatArray
from policies.language.model import LanguageModel
from policies.typing import keys as k
from policies.typing.characters import OPENING, Characters
from policies.typing.hindsight import Hindsight
from policies.typing.keyboard import Keyboard
from policies.typing.keys import Keys
from policies.typing.priors import prior_in_typing, prior_outside_typing, uniform_prior
from policies.typing.text_posterior import TextPosterior

CHANGE_OF_MIND = 0.01
"""The chance that the subject thinks better of a key.

It is the least prior of backspace, and the share of the prior that is mixed back into a
selection's posterior.
"""
TAKES_SUGGESTION = 0.95
"""The chance that the subject takes a suggestion of the word that they want."""
CANDIDATES_PER_SLOT = 2
"""Candidates fetched for each suggestion slot. Some drop out, as the subject passed them over."""
LEAST_SHARE = 1e-9
"""A floor under a key's share of the text's posterior, so that it can be divided by."""


@dataclass(frozen=True)
class Offer:
    """The keys on the screen for one selection, and the prior (keys,) over them."""

    keys: Keys
    prior: FloatArray


class Composer:
    """Makes each selection's offer from the typed text, with up to `words` suggestions.

    With no language model, all characters are equally likely. With `remembers`, a posterior over
    the intended text carries evidence from one selection to the next, and gives backspace its
    prior.
    """

    def __init__(
        self, keyboard: Keyboard, language: LanguageModel | None, *, words: int, remembers: bool
    ) -> None:
        self.keyboard = keyboard
        self._language = language
        self._words = words
        self._characters = keyboard.layout.characters
        can_correct = k.BACKSPACE in keyboard.layout.keys and bool(self._characters)
        self._remembers = remembers and can_correct
        self._model = Characters(self._characters, language) if language else None
        self._chances = lru_cache(maxsize=256)(self._next_characters)
        self._posterior = TextPosterior(self._characters, self._chances)
        self._posterior.settle(keyboard.text)
        self.hindsight = Hindsight(self._posterior)

        # What `update` needs to know of the last offer:
        self._text_at_offer = keyboard.text
        self._additions: list[str] = []
        """What each key would have added to the text."""
        self._suggested: dict[str, str] = {}
        """What each suggestion would have added, by its key. The shortest key comes first."""
        self._shares: FloatArray | None = None
        """The text's share (keys,) of the prior, or None if the text had no say in it."""

    def offer(self) -> Offer:
        """Begin a selection: fill the suggestion slots, and work out the prior."""
        keyboard = self.keyboard
        self._chances.cache_clear()  # The language model may have learned or heard something since.
        self._posterior.move_to(keyboard.text)
        self._text_at_offer = keyboard.text
        self._shares = None
        keys = self._with_suggestions(keyboard.page)
        if not keyboard.is_typing:
            return Offer(keys, prior_outside_typing(keys, keyboard))
        predicts_text = self._language is not None or self._remembers
        if not (self._characters and predicts_text):
            return Offer(keys, uniform_prior(keys))
        self._additions = ["" if k.phrase_of(key) else keyboard.addition(key) for key in keys]
        suggestions = sorted(filter(k.word_of, keys), key=len)
        self._suggested = {key: keyboard.addition(key) for key in suggestions}
        self._shares = self._text_shares(keys)
        least_backspace = CHANGE_OF_MIND if self._remembers else uniform_prior(keys).max()
        return Offer(keys, prior_in_typing(keys, keyboard, self._shares, least_backspace))

    def update(self, offer: Offer, item: int, posterior: FloatArray, number: int = 0) -> None:
        """Update the text's posterior with the belief (keys,) that selected `item`.

        Call it after the key is pressed and before the next offer. `hindsight` will know the
        selection by its `number`.
        """
        key = offer.keys[item]
        if self._leaves_the_tree(key):
            self._posterior.settle(self.keyboard.text)
            self.hindsight.forget()
            return
        edits_text = key == k.BACKSPACE or k.character_of(key) or k.word_of(key)
        if not (self._remembers and edits_text) or self._shares is None:
            return
        # Jeffrey's rule: whatever the floors did to the prior, the text's posterior ends up
        # agreeing with the posterior over the keys.
        softened = (1 - CHANGE_OF_MIND) * posterior + CHANGE_OF_MIND * offer.prior
        self._reweigh(offer.keys, softened / np.maximum(self._shares, LEAST_SHARE))
        self.hindsight.remember(number, self._text_at_offer, offer.keys, self._additions)

    def _leaves_the_tree(self, key: str) -> bool:
        """Whether `key` gave a text that the posterior has no branch for, so takes as right."""
        if key in (k.DELETE_WORD, k.NEW) or k.phrase_of(key):
            return True
        has_closed_up = not self.keyboard.text.startswith(self._text_at_offer)
        return has_closed_up and key != k.BACKSPACE

    def _reweigh(self, keys: Keys, likelihoods: FloatArray) -> None:
        """Carry the `likelihoods` (keys,) over to the characters and words that the keys type."""
        by_key = dict(zip(keys, likelihoods.tolist(), strict=True))
        on_another_page = by_key.get(k.PAGE, 1.0)
        ways = [k.way_to(k.key_for(character), keys) or k.EMPTY for character in self._characters]
        by_character = np.array([by_key.get(way, 1.0) for way in ways])
        factors = {}
        for suggestion, added in self._suggested.items():
            shorter = by_key.get(self._instead_of(suggestion), on_another_page)
            taken = by_key[suggestion]
            by_key[suggestion] = TAKES_SUGGESTION * taken + (1 - TAKES_SUGGESTION) * shorter
            factors[added] = by_key[suggestion] / shorter
        self._posterior.reweigh(factors, by_character, by_key.get(k.BACKSPACE, on_another_page))

    def _text_shares(self, keys: Keys) -> FloatArray:
        """The probability (keys,) that the intended text calls for each key.

        A key that opens a page stands for the keys on that page.
        """
        right = self._posterior.chance_right() if self._remembers else 1.0
        chances = right * self._posterior.after(self.keyboard.text)
        shares = dict(zip(map(k.key_for, self._characters), chances.tolist(), strict=True))
        shares[k.BACKSPACE] = max(0.0, 1 - right)
        for suggestion, added in self._suggested.items():
            shares[suggestion] = TAKES_SUGGESTION * right * self._posterior.continues(added)
            shorter = self._instead_of(suggestion)
            shares[shorter] = max(0.0, shares[shorter] - shares[suggestion])
        not_shown = [key for key in shares if key not in keys]
        for key in not_shown:
            way = k.way_to(key, keys) or k.PAGE
            shares[way] = shares.get(way, 0.0) + shares[key]
        return np.array([shares.get(key, 0.0) for key in keys])

    def _instead_of(self, suggestion: str) -> str:
        """The key that takes a shorter step towards the same text as `suggestion`.

        That is the first of its two words, if that is suggested too, or else its next letter.
        """
        first_word = suggestion[: suggestion.index(k.SPACE) + 1]
        if first_word != suggestion and first_word in self._suggested:
            return first_word
        return self._suggested[suggestion][0]

    def _with_suggestions(self, page: Keys) -> Keys:
        """`page` with its word slots filled, in alphabetical order for the eye to search."""
        count = min(self._words, page.count(k.WORD_SLOT))
        suggestions = iter(sorted(self._likeliest_suggestions(count)))
        return tuple(next(suggestions, k.EMPTY) if key == k.WORD_SLOT else key for key in page)

    def _likeliest_suggestions(self, count: int) -> list[str]:
        """The keys of up to `count` likely words, all of which the layout could also spell."""
        if count == 0 or self._language is None:
            return []
        keyboard = self.keyboard
        whole = keyboard.context + keyboard.text
        last = whole[-1:]
        if last not in self._language.alphabet and last not in OPENING:
            return []
        candidates = self._language.suggest(whole, CANDIDATES_PER_SLOT * count)
        spellable = [word for word in candidates if not keyboard.layout.lacks(word + " ")]
        keys = [word.replace(" ", k.SPACE) + k.SPACE for word in spellable]
        keys.sort(key=lambda key: -self._posterior.continues(keyboard.addition(key)))
        return keys[:count]

    def _next_characters(self, text: str) -> FloatArray:
        """The language model's probability of each of the layout's characters after `text`."""
        if self._model is None:
            return np.full(len(self._characters), 1 / len(self._characters))
        return self._model.after(self.keyboard.context + text)
