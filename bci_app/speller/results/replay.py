"""What the replays of all typing paradigms share."""

from bci_app.config.parts import SpellerSettings
from bci_app.offline.outcomes import Decoded, Outcome
from bci_app.speller.language.choice import settled
from bci_app.speller.results.attempts import retyped
from bci_app.speller.simulation.typing import language_within
from bci_app.store.session import Session
from policies.typing.keys import SPACE


class ForeignPriors:
    """Priors for another program's keys. Those that the language lacks share an even tenth."""

    def __init__(self, settings: SpellerSettings) -> None:
        self._language = language_within(settled(settings)[0].language_model, settings.language)

    def after(self, outcomes: list[Outcome], keys: tuple[str, ...]) -> tuple[float, ...]:
        if (language := self._language) is None:
            return (1.0,) * len(keys)
        text = "".join(outcome.symbol for outcome in outcomes).replace(SPACE, " ").lower()
        chances = dict(zip(language.alphabet, language.next(text).tolist(), strict=True))
        return tuple(
            0.9 * chances.get(key.replace(SPACE, " ").lower(), 0.0) + 0.1 / len(keys)
            for key in keys
        )


def conclude(decoded: Decoded, session: Session | None, *, same_evidence: bool) -> Decoded:
    """Fill in the text and, for a session that typed, the verdict."""
    symbols = [outcome.symbol for outcome in decoded.outcomes]
    if session is None or session.task == "calibrate":
        decoded.text = "".join(symbols)
        return decoded
    logged = [(event["symbol"], event.get("flashes")) for event in session.of_kind("selection")]
    decoded.text = retyped(session, iter(symbols))
    decoded.identical = same_evidence and logged == [
        (outcome.symbol, outcome.flashes) for outcome in decoded.outcomes
    ]
    return decoded
