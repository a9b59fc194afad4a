"""A simulated subject, who knows only what the markers say is on the screen."""

from collections.abc import Mapping
from typing import Any

from bci_app.config.parts import SubjectTraits
from bci_app.synthetic.head import RespondingEEG
from bci_app.synthetic.intention import Intention, own_mapping


class SimulatedSubject:
    """Attends to the cued key or, with no cue, to the next key of their text: backspace after an error.

    In SSVEP they look at the cued light or, with no cue, at the one that they use for the command they want.
    """

    def __init__(self, eeg: RespondingEEG, traits: SubjectTraits) -> None:
        self.eeg = eeg
        self._script, self._switch = traits.sim_text, traits.sim_switch
        self._seed = traits.seed or 0
        self._intention = Intention(self._script)
        self._wanted: str | None = None

    def see(self, event: Mapping[str, Any]) -> None:
        if event["kind"] == "prompt":
            if event["selection"] == 0:
                self._intention = Intention(self._script)
            seen = (
                tuple(event.get("keys", ())),
                event.get("text", ""),
                tuple(event.get("to_resume", ())),
            )
            self._wanted = event.get("target") or self._intention.wanted(*seen)
        elif event["kind"] == "selection":
            self._intention.saw(event.get("symbol", ""))
        elif event["kind"] == "flash":
            self.eeg.flash(event["time"], self._wanted in event.get("symbols", ()))
        elif event["kind"] == "flicker":
            code = event.get("codes", {}).get(self._wanted, "")
            self.eeg.flicker.begin(event["time"], code, event.get("bits_per_second", 60))
        elif event["kind"] == "dark":
            self.eeg.flicker.end(event["time"])
        elif event["kind"] == "trial":
            self.eeg.gaze(event["time"], event["frequency"] or self._light_for(event))
        elif event["kind"] == "outcome":
            self.eeg.gaze(event["time"], None)

    def _light_for(self, trial: Mapping[str, Any]) -> float | None:
        if trial["state"] in ("rest", "baseline"):
            return None
        commands, frequencies, counted = (
            list(trial["commands"]),
            trial["frequencies"],
            trial["counted"],
        )
        wanted = commands.index(trial["target"]) if trial["target"] else counted % len(commands)
        lights = own_mapping(len(frequencies), len(commands), self._seed, counted >= self._switch)
        return float(frequencies[lights[wanted]])
