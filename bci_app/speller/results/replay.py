"""What the replays of all typing paradigms share."""

from bci_app.config.parts import SpellerSettings
from bci_app.offline.outcomes import Decoded, Outcome
from bci_app.speller.language.choice import with_language_model_chosen
from bci_app.speller.results.attempts import retyped
from bci_app.speller.simulation.typing import language_within
from bci_app.store.session import Session
from policies.typing.keys import SPACE

UNIFORM_SHARE = 0.1
"""The share of the prior that is spread evenly, so that a key which the language lacks has some."""


class ForeignPriors:
    """Priors from our language model for the keys of a recording that another program made."""

    def __init__(self, settings: SpellerSettings) -> None:
        chosen, _ = with_language_model_chosen(settings)
        self._language = language_within(chosen.language_model, settings.language)

    def after(self, outcomes: list[Outcome], keys: tuple[str, ...]) -> tuple[float, ...]:
        """The weight of each of `keys`, after the text that `outcomes` typed. Not normalised."""
        language = self._language
        if language is None:
            return (1.0,) * len(keys)
        text = _as_text("".join(outcome.symbol for outcome in outcomes))
        by_character = dict(zip(language.alphabet, language.next(text).tolist(), strict=True))
        chances = [by_character.get(_as_text(key), 0.0) for key in keys]
        return tuple((1 - UNIFORM_SHARE) * chance + UNIFORM_SHARE / len(keys) for chance in chances)


def conclude(decoded: Decoded, session: Session | None, *, same_evidence: bool) -> Decoded:
    """Fill in the decoded text and, for a session that typed, whether the replay was identical."""
    symbols = [outcome.symbol for outcome in decoded.outcomes]
    if session is None or session.task == "calibrate":
        decoded.text = "".join(symbols)
        return decoded
    logged = [(event["symbol"], event.get("flashes")) for event in session.of_kind("selection")]
    replayed = [(outcome.symbol, outcome.flashes) for outcome in decoded.outcomes]
    decoded.text = retyped(session, iter(symbols))
    decoded.identical = same_evidence and logged == replayed
    return decoded


def _as_text(symbols: str) -> str:
    return symbols.replace(SPACE, " ").lower()
