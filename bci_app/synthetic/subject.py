"""A simulated subject, who knows only what the markers say is on the screen."""

from collections.abc import Mapping
from typing import Any

from bci_app.config.parts import SubjectTraits
from bci_app.synthetic.head import RespondingEEG
from bci_app.synthetic.intention import Intention, own_mapping

DEFAULT_BITS_PER_SECOND = 60
"""The rate of a c-VEP code whose marker does not give one: a bit for each frame at 60 Hz."""


class SimulatedSubject:
    """Watches a run's markers, decides what to attend to, and makes their EEG respond.

    In typing they attend to the cued key. With no cue they attend to the next key of their text,
    which is backspace after an error. In SSVEP they look at the cued light. With no cue they look
    at the light that they use for the command that they want.
    """

    def __init__(self, eeg: RespondingEEG, traits: SubjectTraits) -> None:
        self.eeg = eeg
        self._script = traits.sim_text
        self._switch_trial = traits.sim_switch
        self._seed = traits.seed or 0
        self._intention = Intention(self._script)
        self._wanted: str | None = None

    def see(self, event: Mapping[str, Any]) -> None:
        """React to one of the run's markers. Kinds that show the subject nothing are ignored."""
        match event["kind"]:
            case "prompt":
                self._choose_key(event)
            case "selection":
                self._intention.saw(event.get("symbol", ""))
            case "flash":
                is_attended = self._wanted in event.get("symbols", ())
                self.eeg.flash(event["time"], is_attended)
            case "flicker":
                code = event.get("codes", {}).get(self._wanted, "")
                bits_per_second = event.get("bits_per_second", DEFAULT_BITS_PER_SECOND)
                self.eeg.flicker.begin(event["time"], code, bits_per_second)
            case "dark":
                self.eeg.flicker.end(event["time"])
            case "trial":
                frequency_hz = event["frequency"] or self._chosen_frequency_hz(event)
                self.eeg.gaze(event["time"], frequency_hz)
            case "outcome":
                self.eeg.gaze(event["time"], None)

    def _choose_key(self, prompt: Mapping[str, Any]) -> None:
        """Settle on the key to attend to. A run's first prompt starts the script afresh."""
        if prompt["selection"] == 0:
            self._intention = Intention(self._script)
        if prompt.get("target"):
            self._wanted = prompt["target"]
            return
        keys = tuple(prompt.get("keys", ()))
        to_resume = tuple(prompt.get("to_resume", ()))
        self._wanted = self._intention.wanted(keys, prompt.get("text", ""), to_resume)

    def _chosen_frequency_hz(self, trial: Mapping[str, Any]) -> float | None:
        """The frequency of the light to look at in an SSVEP trial that cues none, or None to rest.

        The subject wants the trial's target command or, if it has none, each command in turn.
        """
        if trial["state"] in ("rest", "baseline"):
            return None
        commands = list(trial["commands"])
        frequencies_hz = trial["frequencies"]
        trials_so_far = trial["counted"]
        if trial["target"]:
            command = commands.index(trial["target"])
        else:
            command = trials_so_far % len(commands)
        has_switched = trials_so_far >= self._switch_trial
        lights = own_mapping(len(frequencies_hz), len(commands), self._seed, has_switched)
        return float(frequencies_hz[lights[command]])
