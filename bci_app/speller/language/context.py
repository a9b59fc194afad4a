"""Keeping the language models up with the conversation, from one selection to the next."""

from collections.abc import Callable

from bci_app.live.loop import Loop
from bci_app.speller.language.client import Predictions
from bci_app.speller.language.worker import Predictor
from bci_app.speller.speller import Speller
from policies.language.prediction import Prediction


class LanguageContext:
    """Passes the partner's words to the speller, and the speller's questions to a slow model.

    Without `build_predictor` there is no slow model, and the speller's n-gram does the work.
    """

    def __init__(self, loop: Loop, build_predictor: Callable[[], Predictor] | None) -> None:
        self._inbox = loop.inbox
        self._planner = loop.connections.planner
        self._predictions = Predictions(loop, build_predictor) if build_predictor else None

    @property
    def is_outdated(self) -> bool:
        """Whether the partner has said something that would change the slow model's prediction."""
        return self._predictions is not None and self._inbox.has_heard

    async def ask_for_next_prompt(self) -> None:
        """Set the slow model to work on the next prompt, with all that the partner has said."""
        while self._inbox.has_heard:
            await self._planner.call(Speller.hear, self._inbox.take_heard())
        if self._predictions:
            self._predictions.ask(await self._planner.call(Speller.question))

    async def prediction(self) -> Prediction | None:
        """The slow model's prediction for the next prompt. None if there is none, or it is late."""
        return await self._predictions.answer() if self._predictions else None

    async def look_ahead(self) -> None:
        """While a selection runs, have the slow model work on what its likeliest keys lead to."""
        if self._predictions:
            self._predictions.look_ahead(await self._planner.call(Speller.likely_questions))
