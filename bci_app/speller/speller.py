"""What runs in the planner process: a planner, the keyboard, and the language model between them."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from bci_app.config.parts import Pace
from bci_app.speller.language.choice import kind_of
from bci_app.speller.language.corpora import language_model
from bci_app.speller.planning.planners import (
    Problem,
    build_calibration_planner,
    build_planner,
    has_standby,
)
from bci_app.speller.planning.revision import follows_model
from calibration.arrays import FloatArray
from policies.belief import Evidence, Items
from policies.flashing.cued import CalibrationPolicy, CuedSequences
from policies.language.conversation import MOST_TURNS, Conversation
from policies.language.mixture import Mixture
from policies.language.prediction import Prediction, Question, Relay
from policies.planner import Selection
from policies.responses import Responses
from policies.rest.idle import REST_AT_RESTART, REST_IN_A_PAUSE, REST_PRIOR, is_resting
from policies.typing.composer import SPARES, Composer, Offer
from policies.typing.keyboard import Keyboard, Request
from policies.typing.keys import CALL, EMPTY, WORD_SLOT, YES_NO, Keys, Layout, word_of
from policies.typing.text import is_in_a_number

KEYS_AHEAD, MESSAGES_IN_VIEW = 4, 3


@dataclass(frozen=True)
class Prompt:
    """The start of a selection: the keys on offer, their prior, and the prior chance of `rest`."""

    keys: Keys
    prior: tuple[float, ...]
    rest: float
    least_confidence: tuple[float, ...]
    """For each key; empty if none needs more than the threshold."""
    text: str
    to_resume: Keys
    """While the subject has paused: the keys that they have yet to select, in order."""
    language_model: str
    """Which one gave the prior."""

    def pauses(self, pace: Pace) -> tuple[float, float]:
        """The seconds before the selection, to read and to find a key, and after it, to see the outcome."""
        keypad = "1" in self.keys and "a" not in self.keys and is_in_a_number(self.text)
        after = pace.pause_for(False, keypad=keypad) / 2
        return pace.pause_for(any(map(word_of, self.keys)), keypad=keypad) - after, after


@dataclass(frozen=True)
class KeyboardState:
    """What the subject's screen says of the keyboard."""

    message: str
    earlier: tuple[str, ...]
    page_number: int
    is_shifted: bool
    asks: str | None
    """The key that awaits confirmation."""


@dataclass(frozen=True)
class KeyPress:
    """What a selection did: the key, the text after it, and what it asks for."""

    selection: Selection
    symbol: str
    """Empty if nothing was selected."""
    text: str
    capitals: tuple[int, ...]
    message: str
    request: Request | None


@dataclass(frozen=True)
class SpellerStatus:
    """Where things stand after a piece of evidence."""

    typed: KeyPress | None
    resting: bool
    belief: FloatArray


class Speller:
    """Turns evidence into text. If it `learns`, as in free spelling, the language model takes in each word.

    A slower language model may take the n-gram's place: its prediction comes with each `prompt`, or from `predict`.
    """

    def __init__(
        self,
        problem: Problem,
        layout: Layout,
        language: Mixture | None,
        *,
        calibrating: bool = False,
        learns: bool = False,
        predict: Callable[[Question], Prediction] | None = None,
    ) -> None:
        settings = problem.settings
        self._cued_policy: CalibrationPolicy | CuedSequences | None = None
        if calibrating:
            self._planner, self._cued_policy = build_calibration_planner(problem)
        else:
            self._planner = build_planner(problem)
        self._problem, self._layout, self.number = problem, layout, -1
        self._relay, self._predict = language and Relay(language), predict
        self._compose = partial(
            Composer, language=self._relay, words=settings.words, remembers=settings.doubt
        )
        self._learns, self._learner = learns, language if learns else None
        self._fresh_rest = REST_PRIOR if settings.idle_detection and not calibrating else 0.0
        self.resting = self._is_restart = False
        self.start()

    @classmethod
    def build(
        cls, problem: Problem, layout: Layout, own_text: str | None, calibrating: bool
    ) -> "Speller":
        """Load the language model too, in the process that will use it. With no `own_text`, nothing is learned."""
        language = (
            None if calibrating else language_model(problem.settings.language, own_text or "")
        )
        if language:
            language.page_in()
        return cls(problem, layout, language, calibrating=calibrating, learns=own_text is not None)

    def start(
        self,
        text: str = "",
        context: str = "",
        capitals: Sequence[int] = (),
        earlier: Sequence[str] = (),
    ) -> None:
        """Begin a new text."""
        settings = self._problem.settings
        dozes = has_standby(self._problem) and settings.idle_detection and self._cued_policy is None
        self._keyboard = Keyboard(
            self._layout,
            text,
            context,
            capitals=capitals,
            language=settings.language,
            earlier=earlier,
            dozes=dozes,
        )
        if settings.yes_no and self._learns:
            self._keyboard.press(YES_NO)
        self._heard: deque[tuple[int, str]] = deque(maxlen=MOST_TURNS)
        self._composer = self._compose(self._keyboard)
        self._offer: Offer | None = None

    def state(self) -> KeyboardState:
        keyboard = self._keyboard
        earlier = tuple(keyboard.earlier[-MESSAGES_IN_VIEW:])
        return KeyboardState(
            keyboard.message, earlier, keyboard.page_number, keyboard.is_shifted, keyboard.asks
        )

    def abandon(self) -> None:
        """Give up the selection under way, unless it has just ended."""
        if self._planner.selection is None:
            self._offer, self._is_restart = None, True

    def hear(self, words: str) -> None:
        """The partner has spoken. An unfinished sentence of the subject's goes on after that."""
        self._heard.append((len(self._keyboard.context) + self._keyboard.finished, words))

    def question(self, added: str = "") -> Question:
        """What the next prompt will ask of the language model, if the text has `added` to it by then."""
        text = self._keyboard.text + added
        count = SPARES * min(self._problem.settings.words, self._layout.pages[0].count(WORD_SLOT))
        whole = self._keyboard.context + text
        return Question(Conversation.of(whole, self._heard), whole, count, self._own_text(text))

    def likely_questions(self) -> list[Question]:
        """For the keys that are likeliest to be selected now."""
        assert self._offer is not None
        likeliest = [self._offer.keys[item] for item in np.argsort(-self._offer.prior)[:KEYS_AHEAD]]
        return [self.question(self._keyboard.addition(key)) for key in likeliest]

    def prompt(
        self,
        cue: str | None = None,
        responses: Responses | None = None,
        prediction: Prediction | None = None,
    ) -> Prompt:
        """Begin a selection. If the model has changed, `responses` are those of the new one."""
        rest, planner = self._fresh_rest, self._planner
        if self._offer is not None and planner.selection is not None and self._cued_policy is None:
            if planner.selection.item is not None:
                # By now the flashes that were in flight have had their say too.
                self._composer.update(
                    self._offer, planner.selection.item, planner.belief.probabilities, self.number
                )
                if self._learner is not None:
                    self._learner.learn(self._own_text(self._keyboard.text))
            elif rest:
                rest = min(max(rest, planner.belief.rest), 0.999)
        if self._is_restart and rest:
            rest, self._is_restart = REST_AT_RESTART, False
        if responses is not None and follows_model(self._problem.settings):
            self._planner = planner = build_planner(replace(self._problem, responses=responses))
        self.number += 1
        prediction = self._predict(self.question()) if self._predict else prediction
        if self._relay:
            self._relay.prediction = prediction
        self._offer = offer = self._composer.offer()
        if self._cued_policy is not None and cue is not None:
            self._cued_policy.cue = offer.keys.index(cue)
        keyboard = self._keyboard
        to_resume = () if keyboard.asks else keyboard.to_resume
        if rest and (
            keyboard.is_dozing
            or len(to_resume) == sum(key not in (EMPTY, CALL) for key in offer.keys)
        ):
            rest = max(rest, REST_IN_A_PAUSE)
        least = tuple(map(keyboard.least_confidence, offer.keys))
        least = least if any(least) and self._cued_policy is None else ()
        planner.begin(offer.prior, rest, least)
        source = (
            kind_of(self._problem.settings) if prediction else "ngram" if self._relay else "none"
        )
        return Prompt(
            offer.keys, tuple(offer.prior.tolist()), rest, least, keyboard.text, to_resume, source
        )

    def hindsight(self) -> dict[int, FloatArray]:
        """What the text so far says of the latest selections, which are numbered by their prompts, from 0."""
        return self._composer.hindsight.factors()

    def plan(self) -> tuple[int, Items]:
        return self._planner.plan()

    def observe(self, slot: int, evidence: Evidence) -> KeyPress | None:
        selection = self._planner.observe(slot, evidence)
        if selection is None:
            if self._planner.selection is None:
                self.resting = is_resting(self._planner.belief, self._planner.history, self.resting)
            return None
        keyboard, key = self._keyboard, EMPTY
        if selection.item is not None and self._offer is not None and self._cued_policy is None:
            key, self.resting = self._offer.keys[selection.item], False
        request = keyboard.press(key)
        return KeyPress(selection, key, keyboard.text, keyboard.capitals, keyboard.message, request)

    def report(self, slot: int | None, evidence: Evidence) -> SpellerStatus:
        """`observe`, and the state after it, in one answer for another process. With no `slot`, it plans one first."""
        slot = self.plan()[0] if slot is None else slot
        return SpellerStatus(
            self.observe(slot, evidence), self.resting, self._planner.belief.probabilities
        )

    def _own_text(self, text: str) -> str:
        """The last word may still be a slip that is about to be deleted, so it waits for the next."""
        return text[: max(0, text.rstrip().rfind(" "), text.rfind("\n"))] if self._learner else ""
