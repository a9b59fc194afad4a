"""A slow language model's answers for one selection, worked out elsewhere and ahead of time."""

from dataclasses import dataclass

from policies.arrays import FloatArray
from policies.language.conversation import Conversation
from policies.language.model import LanguageModel
from policies.typing.text import last_word


@dataclass(frozen=True)
class Question:
    """All that a language model needs in order to predict for one selection."""

    conversation: Conversation
    text: str
    suggestions: int
    """How many words to suggest."""
    own_text: str
    """What the subject has typed in this run, if the model is to learn it."""


@dataclass(frozen=True)
class Prediction:
    """The answer to a `Question`."""

    suggestions: list[str]
    chances: dict[str, FloatArray]
    """The next character's probability after the text, and after each step along a suggestion."""

    @classmethod
    def by(cls, model: LanguageModel, question: Question) -> "Prediction":
        """Ask `model` for all that the prior of one selection needs."""
        text = question.text
        words = model.suggest(text, question.suggestions) if question.suggestions else []
        begun = len(last_word(text))
        steps = {text}
        for word in words:
            steps.update(text + word[begun:end] for end in range(begun, len(word) + 1))
        return cls(words, {step: model.next(step) for step in sorted(steps)})


class Relay:
    """A `LanguageModel` that answers from the latest `prediction`, or else asks its fallback."""

    def __init__(self, fallback: LanguageModel) -> None:
        self.alphabet = fallback.alphabet
        self.prediction: Prediction | None = None
        self._fallback = fallback

    def next(self, text: str) -> FloatArray:
        if self.prediction and text in self.prediction.chances:
            return self.prediction.chances[text]
        return self._fallback.next(text)

    def suggest(self, text: str, count: int) -> list[str]:
        if self.prediction:
            return self.prediction.suggestions
        return self._fallback.suggest(text, count)
