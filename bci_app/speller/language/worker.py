"""A language model that is too slow for the planner's process: the neural one, or a user's own."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import TYPE_CHECKING

from bci_app.speller.language.choice import folder_of, is_users_code
from bci_app.speller.language.corpora import corpus_of
from bci_app.speller.language.user_language import UserLanguage
from policies.language.blend import Blend
from policies.language.conversation import Conversation
from policies.language.mixture import Mixture
from policies.language.model import LanguageModel
from policies.language.prediction import Prediction, Question

if TYPE_CHECKING:
    from bci_app.speller.language.neural.forecaster import Forecaster


class Predictor:
    def __init__(self, name: str, language: str, own_text: str = "") -> None:
        self._ngram = Mixture(corpus_of(language), own_text)
        self.within: Callable[[Conversation], LanguageModel]
        """The model as it stands in a conversation."""
        if is_users_code(name):
            model = UserLanguage(name, self._ngram)
            self.within = lambda conversation: model
        else:
            forecast = _forecaster(name).forecast
            self.within = lambda conversation: Blend(self._ngram, partial(forecast, conversation))

    def answer(self, question: Question) -> Prediction:
        self._ngram.learn(question.own_text)
        return Prediction.by(self.within(question.conversation), question)


@lru_cache(maxsize=1)
def _forecaster(name: str) -> "Forecaster":
    from bci_app.speller.language.neural.forecaster import (
        Forecaster,  # Only the process that runs it loads its libraries.
    )

    return Forecaster(folder_of(name), corpus_of("en").words)
