"""A slow language model's answers for one selection, which can be worked out elsewhere and ahead of time."""

from dataclasses import dataclass

from policies.arrays import FloatArray
from policies.language.conversation import Conversation
from policies.language.model import LanguageModel
from policies.typing.text import last_word


@dataclass(frozen=True)
class Question:
    conversation: Conversation
    text: str
    suggestions: int
    own_text: str
    """What the subject has typed in this run, if the model is to learn it."""


@dataclass(frozen=True)
class Prediction:
    suggestions: list[str]
    chances: dict[str, FloatArray]
    """Of the next character: after the text, and after each step from it along a suggestion."""

    @classmethod
    def by(cls, model: LanguageModel, question: Question) -> "Prediction":
        text, typed = question.text, len(last_word(question.text))
        words = model.suggest(text, question.suggestions) if question.suggestions else []
        steps = {text} | {
            text + word[typed:end] for word in words for end in range(typed, len(word) + 1)
        }
        return cls(words, {step: model.next(step) for step in sorted(steps)})


class Relay:
    """A `LanguageModel` that answers from the latest `prediction`, and by its fallback where there is none."""

    def __init__(self, fallback: LanguageModel) -> None:
        self.alphabet, self._fallback = fallback.alphabet, fallback
        self.prediction: Prediction | None = None

    def next(self, text: str) -> FloatArray:
        chances = self.prediction.chances.get(text) if self.prediction else None
        return self._fallback.next(text) if chances is None else chances

    def suggest(self, text: str, count: int) -> list[str]:
        return (
            self.prediction.suggestions if self.prediction else self._fallback.suggest(text, count)
        )
