"""What is on offer at each selection, and how likely each key is."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from policies.arrays import FloatArray
from policies.language.model import LanguageModel
from policies.typing.characters import OPENING, Characters
from policies.typing.hindsight import Hindsight
from policies.typing.keyboard import Keyboard
from policies.typing.keys import (
    BACKSPACE,
    CALL,
    DELETE_WORD,
    EMPTY,
    MENU,
    NEW,
    PAGE,
    SPACE,
    WORD_SLOT,
    Keys,
    character_of,
    key_for,
    phrase_of,
    way_to,
    word_of,
)
from policies.typing.text_posterior import TextPosterior

UNIFORM_SHARE = 0.02
"""The share of the prior that is spread evenly, so that any name can be typed."""
CHANGE_OF_MIND = 0.01
"""The least prior of backspace, and the share of the prior that is mixed back into a selection's posterior."""
TAKES_SUGGESTION = 0.95
"""The chance that the subject takes a suggestion of the word that they want."""
SPARES = 2
"""So many times the suggestions are asked for, since words that were passed over have lost their place."""
COMMAND = 0.01
"""The prior of each command on the first page. On a page that has stayed open, all share three times that."""
COMMANDS_AFTER_TURN = 0.4
LIKELIER = {CALL: 3.0, NEW: 3.0, MENU: 3.0, PAGE: 2.0}
ASIDE = 0.06
"""The weight of a call, or of the way out, beside the keys of a page that is not for typing."""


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

    def __init__(
        self, keyboard: Keyboard, language: LanguageModel | None, *, words: int, remembers: bool
    ) -> None:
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
        self._model = Characters(self._characters, language) if language else None

    def offer(self) -> Offer:
        keyboard = self.keyboard
        self._chances.cache_clear()  # The language model may have learned or heard something since.
        self._posterior.move_to(keyboard.text)
        self._shares = None
        page = keyboard.page
        suggestions = iter(self._suggestions(page))
        keys = tuple(next(suggestions, EMPTY) if key == WORD_SLOT else key for key in page)
        offered = np.array([key != EMPTY for key in keys])
        even, self._asked = offered / offered.sum(), (keyboard.text, [])
        if not keyboard.is_typing:
            weights = np.where(
                [key in (CALL, PAGE) and not keyboard.to_resume for key in keys], ASIDE * even, even
            )
            return Offer(keys, weights / weights.sum())
        if not (self._characters and (self._language or self._remembers)):
            return Offer(keys, even)
        self._shares = self._text_shares(keys)
        self._asked = (
            keyboard.text,
            ["" if phrase_of(key) else keyboard.addition(key) for key in keys],
        )
        prior = self._with_commands(keys, self._shares)
        if BACKSPACE in keys and keyboard.text:
            least = CHANGE_OF_MIND if self._remembers else even.max()
            prior[keys.index(BACKSPACE)] = max(prior[keys.index(BACKSPACE)], least)
        return Offer(keys, (1 - UNIFORM_SHARE) * prior / prior.sum() + UNIFORM_SHARE * even)

    def _with_commands(self, keys: Keys, shares: FloatArray) -> FloatArray:
        """The text's `shares`, with a prior for the keys that type nothing."""
        keyboard, commands = (
            self.keyboard,
            np.array([len(key) > 1 and not word_of(key) for key in keys]),
        )
        weights = commands * np.array([LIKELIER.get(key, 1.0) for key in keys])
        if keyboard.page_number == 0:
            prior = shares + COMMAND * commands
        elif not keyboard.has_just_turned:
            prior = shares + 3 * COMMAND * weights / weights.sum()
        else:  # The subject came here for one of these keys, so those of the first page hardly count.
            own = shares * [
                bool(character_of(key)) and key not in keyboard.layout.pages[0] for key in keys
            ]
            prior = (1 - COMMANDS_AFTER_TURN) * own / (
                own.sum() or 1
            ) + COMMANDS_AFTER_TURN * weights / weights.sum()
        return np.asarray(prior, dtype=np.float64)

    def update(self, offer: Offer, item: int, posterior: FloatArray, number: int = 0) -> None:
        """Update the text's posterior with the belief (keys,) that selected `item`. Call it before the next offer.

        `hindsight` will know the selection by its `number`.
        """
        keys, key, shares = offer.keys, offer.keys[item], self._shares
        has_closed_up = key != BACKSPACE and not self.keyboard.text.startswith(self._asked[0])
        if key in (DELETE_WORD, NEW) or phrase_of(key) or has_closed_up:
            # The posterior's tree has no such text, so it is taken as right.
            self._posterior.settle(self.keyboard.text)
            self.hindsight.forget()
            return
        if (
            not self._remembers
            or shares is None
            or not (key == BACKSPACE or character_of(key) or word_of(key))
        ):
            return
        # Jeffrey's rule: whatever the floors did to the prior, the text's posterior ends up agreeing with the keys'.
        posterior = (1 - CHANGE_OF_MIND) * posterior + CHANGE_OF_MIND * offer.prior
        ratios = dict(zip(keys, (posterior / np.maximum(shares, 1e-9)).tolist(), strict=True))
        elsewhere = ratios.get(PAGE, 1.0)
        characters = np.array(
            [ratios.get(way_to(key_for(c) or "", keys) or "", 1.0) for c in self._characters]
        )
        additions = {}
        for word, added in self._additions.items():
            shorter = ratios.get(self._instead_of(word), elsewhere)
            ratios[word] = TAKES_SUGGESTION * ratios[word] + (1 - TAKES_SUGGESTION) * shorter
            additions[added] = ratios[word] / shorter
        self._posterior.reweigh(additions, characters, ratios.get(BACKSPACE, elsewhere))
        self.hindsight.remember(number, self._asked[0], keys, self._asked[1])

    def _text_shares(self, keys: Keys) -> FloatArray:
        """The probability that the intended text calls for each key. A page's key stands for those behind it."""
        posterior = self._posterior
        right = posterior.is_right() if self._remembers else 1.0
        chances = (right * posterior.after(self.keyboard.text)).tolist()
        shares = {
            key_for(c) or "": chance for c, chance in zip(self._characters, chances, strict=True)
        }
        shares[BACKSPACE] = max(0.0, 1 - right)
        self._additions = {
            key: self.keyboard.addition(key) for key in sorted(keys, key=len) if word_of(key)
        }
        for word, added in self._additions.items():
            shares[word] = TAKES_SUGGESTION * right * posterior.continues(added)
            instead = self._instead_of(word)
            shares[instead] = max(0.0, shares[instead] - shares[word])
        for key in [key for key in shares if key not in keys]:
            way = way_to(key, keys) or PAGE
            shares[way] = shares.get(way, 0.0) + shares[key]
        return np.array([shares.get(key, 0.0) for key in keys])

    def _instead_of(self, suggestion: str) -> str:
        """The key that leads towards the same text: the first of two words if it is on offer, or else a letter."""
        first = suggestion[: suggestion.index(SPACE) + 1]
        return (
            first
            if first != suggestion and first in self._additions
            else self._additions[suggestion][0]
        )

    def _suggestions(self, page: Keys) -> list[str]:
        """The likeliest words that the layout could also spell, in alphabetical order for the eye to search."""
        keyboard, count = self.keyboard, min(self._words, page.count(WORD_SLOT))
        last = (keyboard.context + keyboard.text)[-1:]
        if not (count and self._language) or not (
            last in self._language.alphabet or last in OPENING
        ):
            return []
        candidates = self._language.suggest(keyboard.context + keyboard.text, SPARES * count)
        keys = [
            word.replace(" ", SPACE) + SPACE
            for word in candidates
            if not keyboard.layout.lacks(word + " ")
        ]
        keys.sort(key=lambda key: -self._posterior.continues(keyboard.addition(key)))
        return sorted(keys[:count])

    def _next_characters(self, text: str) -> FloatArray:
        if self._model is None:
            return np.full(len(self._characters), 1 / len(self._characters))
        return self._model.after(self.keyboard.context + text)
