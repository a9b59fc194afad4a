"""What runs in the planner process: a planner, the keyboard, and the language model between them."""

from dataclasses import dataclass, replace
from functools import partial

from bci_app.keyboard.corpora import language_model
from bci_app.keyboard.planning.planners import Problem, build_calibration_planner, build_planner
from bci_app.keyboard.planning.revision import follows_model
from calibration.arrays import FloatArray
from policies.belief import Items
from policies.composer import Composer, Offer
from policies.cued import CalibrationPolicy, CuedSequences
from policies.idle import REST_AT_RESTART, REST_PRIOR, is_resting
from policies.keyboard import Keyboard
from policies.keys import EMPTY, Keys, Layout
from policies.language.mixture import Mixture
from policies.planner import Selection
from policies.responses import Responses


@dataclass(frozen=True)
class Prompt:
    """The start of a selection: the keys on offer, their prior, and the prior chance of `rest`."""

    keys: Keys
    prior: tuple[float, ...]
    rest: float
    text: str
    to_resume: Keys
    """While the subject has paused: the keys that they have yet to select, in order."""


@dataclass(frozen=True)
class KeyPress:
    """What a selection did: the key, the text after it, and what is to be `said` aloud."""

    selection: Selection
    symbol: str
    """Empty if nothing was selected."""
    text: str
    said: str


@dataclass(frozen=True)
class SpellerStatus:
    """Where things stand after a piece of evidence."""

    typed: KeyPress | None
    resting: bool
    belief: FloatArray


class Speller:
    """Turns evidence into text. If it `learns`, the language model takes in each word as it is finished."""

    def __init__(
        self,
        problem: Problem,
        layout: Layout,
        language: Mixture | None,
        *,
        calibrating: bool = False,
        learns: bool = False,
    ) -> None:
        settings = problem.settings
        self._cued_policy: CalibrationPolicy | CuedSequences | None = None
        if calibrating:
            self._planner, self._cued_policy = build_calibration_planner(problem)
        else:
            self._planner = build_planner(problem)
        self._problem, self._layout, self.number = problem, layout, -1
        self._compose = partial(Composer, language=language, words=settings.words, remembers=settings.doubt)
        self._learner = language if learns else None
        self._learned = ""
        self._fresh_rest = REST_PRIOR if settings.idle_detection and not calibrating else 0.0
        self.resting = self._is_restart = False
        self.start()

    @classmethod
    def build(cls, problem: Problem, layout: Layout, own_text: str | None, calibrating: bool) -> "Speller":
        """Load the language model too, in the process that will use it. With no `own_text`, nothing is learned."""
        language = None if calibrating else language_model(problem.settings.language, own_text or "")
        if language:
            language.page_in()
        return cls(problem, layout, language, calibrating=calibrating, learns=own_text is not None)

    def start(self, text: str = "", context: str = "") -> None:
        """Begin a new text."""
        self._keyboard = Keyboard(self._layout, text, context)
        self._composer = self._compose(self._keyboard)
        self._offer: Offer | None = None

    def abandon(self) -> None:
        """Give up the selection under way, unless it has just ended."""
        if self._planner.selection is None:
            self._offer, self._is_restart = None, True

    def prompt(self, cue: str | None = None, responses: Responses | None = None) -> Prompt:
        """Begin a selection. If the model has changed, `responses` are those of the new one."""
        rest, planner = self._fresh_rest, self._planner
        if self._offer is not None and planner.selection is not None and self._cued_policy is None:
            if planner.selection.item is not None:
                # By now the flashes that were in flight have had their say too.
                self._composer.update(self._offer, planner.selection.item, planner.belief.probabilities, self.number)
                self._learn()
            elif rest:
                rest = min(max(rest, planner.belief.rest), 0.999)
        if self._is_restart and rest:
            rest, self._is_restart = REST_AT_RESTART, False
        if responses is not None and follows_model(self._problem.settings):
            self._planner = planner = build_planner(replace(self._problem, responses=responses))
        self.number += 1
        self._offer = offer = self._composer.offer()
        if self._cued_policy is not None and cue is not None:
            self._cued_policy.cue = offer.keys.index(cue)
        planner.begin(offer.prior, rest)
        return Prompt(offer.keys, tuple(offer.prior.tolist()), rest, self._keyboard.text, self._keyboard.to_resume)

    def hindsight(self) -> dict[int, FloatArray]:
        """What the text so far says of the latest selections, which are numbered by their prompts, from 0."""
        return self._composer.hindsight.factors()

    def plan(self) -> tuple[int, Items]:
        return self._planner.plan()

    def observe(self, slot: int, evidence: float) -> KeyPress | None:
        selection = self._planner.observe(slot, evidence)
        if selection is None:
            if self._planner.selection is None:
                self.resting = is_resting(self._planner.belief, self._planner.history, self.resting)
            return None
        if selection.item is None or self._offer is None or self._cued_policy is not None:
            return KeyPress(selection, EMPTY, self._keyboard.text, "")
        self.resting = False
        key = self._offer.keys[selection.item]
        said = self._keyboard.press(key)
        return KeyPress(selection, key, self._keyboard.text, said)

    def report(self, slot: int, evidence: float) -> SpellerStatus:
        """`observe`, and the state after it, in one answer for a caller in another process."""
        return SpellerStatus(self.observe(slot, evidence), self.resting, self._planner.belief.probabilities)

    def _learn(self) -> None:
        """The last word may still be a slip that is about to be deleted, so it waits for the next."""
        settled = self._keyboard.text.rstrip().rpartition(" ")[0]
        if self._learner is not None and settled != self._learned:
            self._learner.learn(settled)
            self._learned = settled
