"""Every setting, with its flag, default, range and meaning. The command line is built from this."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    NonNegativeFloat,
    model_validator,
)

PLANNING, TIMING, CALIBRATION, DECODING = "Planning", "Timing", "Calibration", "Decoding"
SOURCE, DEVICE, RUN, SIMULATED = "What a source omits", "Device", "Run", "Simulated subject"
FILE = "What a file holds"
METHODS, SIMULATION = "The policies' own settings", "Simulation"
KEYBOARD, LIGHTS, CONTROL = "Keyboard", "SSVEP lights", "SSVEP control"
PLAIN_THRESHOLD = 0.95
TYPING_THRESHOLD = 0.9
"""Remembered doubt makes an error cheap to mend, so typing gains a little from selecting sooner."""
MOST_LIGHTS = 5
PAUSE_SECONDS, READING_SECONDS = 2.0, 1.0
BARE = {"language": "none", "doubt": False, "idle_detection": False}
"""Selections that stand alone, each from a uniform prior."""
SSVEP_DEFAULTS = {
    "language": "none",
    "doubt": False,
    "policy": "threshold",
    "classifier": "spatial",
    "band_hz": (7.0, 60.0),
    "window_seconds": (0.5, 1.5),
    "epoch_rate_hz": 256.0,
}
"""The first window starts half a second in, since the eyes take that long to find their light."""


def setting(default: Any, group: str, meaning: str, *, flag: str | None = None, **limits: Any) -> Any:
    return Field(default, description=meaning, json_schema_extra={"group": group, "flag": flag}, **limits)


def _names(value: Any) -> Any:
    if not isinstance(value, str | int | float):
        return value
    names = [name.strip() for name in str(value).split(",")]
    if not all(names) or len({name.casefold() for name in names}) < len(names):
        raise ValueError("must be different names, separated by commas")
    return names


Names = Annotated[tuple[str, ...], BeforeValidator(_names)]
Choice = Annotated[str, AfterValidator(lambda name: name if ":" in name else name.strip().casefold())]
Pair = tuple[float, float]
Frequencies = Annotated[tuple[Annotated[float, Field(ge=1, le=100)], ...], BeforeValidator(_names)]


class Settings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    paradigm: Literal["matrix", "rsvp", "ssvep"] = setting(
        "matrix", KEYBOARD, "A grid of keys, one at a time, or flickering lights."
    )
    layout: str | None = setting(None, KEYBOARD, "keyboard (the default), letters, 6x6, 2x3, 2x2 or a TOML file.")
    language: Choice = setting("en", KEYBOARD, "The language model: a code such as en or de, or none.")
    words: int = setting(6, KEYBOARD, "How many words to suggest.", ge=0, le=50)
    doubt: bool = setting(True, KEYBOARD, "Remember how sure each letter was; on by default.")
    idle_detection: bool = setting(True, KEYBOARD, "Type nothing while the subject rests; on by default.")

    policy: Choice = setting("groups", PLANNING, "How flashes are chosen; docs/settings.md lists the ways.")
    threshold: float | None = setting(
        None,
        PLANNING,
        f"Select once this sure; higher is safer. Default: {TYPING_THRESHOLD} in typing, else {PLAIN_THRESHOLD}.",
        gt=0,
        lt=1,
    )
    rounds: int | None = setting(None, PLANNING, "Flash this many rounds; never stop early.", ge=1, le=1000)
    flashes: int | None = setting(None, PLANNING, "Flash this many times; never stop early.", ge=1, le=100_000)
    max_flashes: int = setting(360, PLANNING, "Force a choice after this many flashes.", ge=1, le=100_000)
    gap: int = setting(2, PLANNING, "Slots that pass before an item is lit again.", ge=0, le=20)
    seed: int | None = setting(None, PLANNING, "Makes chance repeatable.", ge=0)

    most_lit: int = setting(6, METHODS, "groups: the most keys lit at once.", ge=1, le=100)
    sequence: int = setting(5, METHODS, "mmi, momentum, active-rse: flashes in a sequence.", ge=1, le=100)
    whole_sequences: bool = setting(False, METHODS, "Wait for each sequence's evidence before the next.")
    momentum: tuple[NonNegativeFloat, NonNegativeFloat] = setting(
        (1.0, 0.1), METHODS, "The weight of Momentum in stopping, and in choosing flashes."
    )
    reject: bool = setting(False, METHODS, "With --policy random and --rounds: Zhang's rejection of non-control.")
    delay: int | None = setting(
        None, METHODS, "Slots that evidence is in flight; from the epoch if unset.", ge=0, le=50
    )
    solver_limit_seconds: float = setting(
        60.0,
        METHODS,
        "pomdp: after this many seconds, use the nearest cached policy.",
        flag="solver-limit",
        ge=0,
    )

    frequencies_hz: Frequencies = setting(
        (12, 15, 17, 20, 22), LIGHTS, "Two to five frequencies in Hz, separated by commas.", flag="frequencies"
    )
    leds: Names | None = setting(None, LIGHTS, "The LED boxes' serial ports, or virtual. Without, the screen flickers.")

    commands: Names | None = setting(
        None, CONTROL, "The commands' names, separated by commas; one for each light if unset."
    )
    free: bool = setting(False, CONTROL, "Free control, instead of the green-box task.")
    trial_limit_seconds: float = setting(
        5.0, CONTROL, "Force a choice, or take it for rest, after this many seconds.", flag="trial-limit", gt=0, le=600
    )
    wait_cost: float = setting(2.0, CONTROL, "pomdp: the cost of a window, beside +10 and -50 for a command.", gt=0)
    adapt: bool = setting(False, CONTROL, "Learn which light means which command, from success and failure.")
    learning_rate: float = setting(0.3, CONTROL, "How far one outcome moves the mapping.", gt=0, le=1)
    temperature: float = setting(3.0, CONTROL, "How readily three or more commands are explored.", gt=0)
    send_exploration: bool = setting(False, CONTROL, "Send exploratory commands on the LSL stream too.")
    feedback: str | None = setting(None, CONTROL, "In free control: an LSL stream that says success or failure.")

    trials: int = setting(2000, SIMULATION, "How many selections to simulate.", ge=1, le=10_000_000)
    count: int | None = setting(None, SIMULATION, "Type only the first so many phrases.", ge=1)
    time_since_target: bool = setting(False, SIMULATION, "Draw epochs that came as long after a target.")
    scores: str = setting("auc:0.85", SIMULATION, "The planner's score model: auc:AUC or beta:ALPHA:BETA.")
    true_scores: str | None = setting(None, SIMULATION, "The subject's score model, if it differs.")
    decision_seconds: float = setting(
        0.0, SIMULATION, "A fixed time charged to each selection.", flag="decision-time", ge=0
    )

    flash_seconds: float = setting(0.2, TIMING, "Seconds from flash to flash.", flag="flash", ge=0.06, le=5)
    lit_seconds: float | None = setting(
        None, TIMING, "Seconds that a flash stays lit; half its slot if unset.", flag="lit", gt=0
    )
    pause_seconds: float | None = setting(
        None,
        TIMING,
        "Seconds between selections. Default: 2, or 3 with suggestions to read.",
        flag="pause",
        ge=0,
        le=60,
    )

    cues: int = setting(20, CALIBRATION, "How many keys are cued, at most.", ge=2, le=1000)
    cue_flashes: int = setting(60, CALIBRATION, "Flashes for each cue.", ge=2, le=1000)
    repeats: int = setting(6, CALIBRATION, "SSVEP: trials for each light.", ge=2, le=100)
    trial_seconds: float = setting(12.0, CALIBRATION, "SSVEP: seconds of each trial.", flag="trial", ge=2, le=600)
    break_seconds: float = setting(10.0, CALIBRATION, "Seconds of rest after each 300 flashes.", flag="break", ge=0)
    auto_end: bool = setting(False, CALIBRATION, "End once more data would add little, instead of offering to.")

    classifier: Choice = setting("ensemble", DECODING, "ensemble, park, svm or pca-rda; for SSVEP, spatial or fft.")
    score_model: Choice = setting("cautious", DECODING, "How scores become evidence: cautious, beta or gaussian.")
    band_hz: Pair = setting((0.5, 12.0), DECODING, "The pass band in Hz: low high.", flag="band")
    filter_order: int = setting(4, DECODING, "The band-pass filter's order.", ge=2, le=16, multiple_of=2)
    window_seconds: Pair = setting((0.0, 0.8), DECODING, "The epoch, in seconds from the flash.", flag="window")
    epoch_rate_hz: float = setting(32.0, DECODING, "Down-sample to this rate.", flag="epoch-rate", gt=0, le=1000)

    rate_hz: float | None = setting(None, SOURCE, "The sampling rate in Hz.", flag="rate", ge=1, le=100_000)
    unit: str | None = setting(None, SOURCE, "The samples' unit: V, mV, uV or nV.")
    channels: Names | None = setting(None, SOURCE, "Channels to use, or names for all, separated by commas.")
    names: Names | None = setting(None, SOURCE, "Names for all channels, among which --channels may then pick.")
    scale: float | None = setting(None, SOURCE, "Microvolts for each of the source's units, instead of --unit.", gt=0)

    stream: str | None = setting(None, FILE, "Which stream of an XDF file is the EEG.")
    target: Names | None = setting(None, FILE, "The label of a target flash among the file's own markers.")
    nontarget: Names | None = setting(None, FILE, "The label of any other flash. Several go between commas.")

    device: str | None = setting(None, DEVICE, "Where EEG comes from: sim, lsl[:NAME], brainflow:BOARD or dsi[:HOST].")
    profile: str | None = setting(
        None, DEVICE, "An amplifier's settings: biopac, gusbamp, dsi-24, unicorn or a TOML file."
    )
    serial_port: str | None = setting(None, DEVICE, "BrainFlow: the board's serial port.")
    mac_address: str | None = setting(None, DEVICE, "BrainFlow: the board's Bluetooth address.", flag="mac")
    serial_number: str | None = setting(None, DEVICE, "BrainFlow: the board's serial number.")
    board_options: Names | None = setting(None, DEVICE, "BrainFlow: other parameters, as in ip_port=6677,timeout=20.")
    offset_seconds: float = setting(
        0.0,
        DEVICE,
        "How long after a flip its light shows in the EEG; `bci timing` measures it.",
        flag="offset",
        ge=-0.5,
        le=1,
    )

    home: Path = setting(Path("sessions"), RUN, "The folder of subjects and their sessions.")
    display: Literal["window", "terminal", "none"] | None = setting(
        None, RUN, "Where the keyboard is drawn; a window if there is a screen."
    )
    monitor: int = setting(0, RUN, "The monitor that the window fills, from 0.", ge=0)
    selections: int | None = setting(None, RUN, "End after this many selections.", ge=1)
    time_limit_seconds: float | None = setting(
        None, RUN, "Give a phrase up after this many seconds.", flag="time-limit", gt=0
    )
    max_errors: int | None = setting(None, RUN, "Give a phrase up after this many wrong selections.", ge=1)
    marker_symbols: bool = setting(False, RUN, "In spell, let the LSL markers give away what is typed.")
    speech: bool = setting(True, RUN, "Speak aloud when the subject asks to; on by default.")
    report: bool = setting(True, RUN, "Write report.html after the run; on by default.")
    fast: bool = setting(False, RUN, "With --device sim: run on a virtual clock, and draw nothing.")

    sim_strength: float = setting(1.0, SIMULATED, "The size of the P300; 0 is none.", ge=0, le=100)
    sim_text: str = setting("hello world", SIMULATED, "What they want to spell; may hold [speak], [pause] and [rest].")
    sim_switch: int = setting(12, SIMULATED, "With --adapt: they change their mapping after this many trials.", ge=1)

    @property
    def confidence(self) -> float:
        """The threshold in force."""
        return self.threshold or (TYPING_THRESHOLD if self.doubt else PLAIN_THRESHOLD)

    @property
    def lit(self) -> float:
        """Seconds that a flash stays lit."""
        return self.lit_seconds or self.flash_seconds * (0.75 if self.paradigm == "rsvp" else 0.5)

    @property
    def command_names(self) -> tuple[str, ...]:
        return self.commands or tuple(str(number) for number in range(1, len(self.frequencies_hz) + 1))

    def pause_for(self, suggestions: bool) -> float:
        """Seconds between selections. The refractory gap holds across them, however short a pause is asked for."""
        pause = PAUSE_SECONDS + READING_SECONDS * suggestions if self.pause_seconds is None else self.pause_seconds
        return max(pause, self.gap * self.flash_seconds)

    @model_validator(mode="after")
    def _agree(self) -> Self:
        low, high = self.band_hz
        start, end = self.window_seconds
        if not 0 < low < high:
            raise ValueError(f"--band {low:g} {high:g} must rise from above 0 Hz")
        if high > self.epoch_rate_hz / 2:
            raise ValueError(f"a --band up to {high:g} Hz needs an --epoch-rate of at least {2 * high:g}")
        latest = 12 if self.paradigm == "ssvep" else 3
        if not (-1 <= start < end <= latest and end > 0 and (end - start) * self.epoch_rate_hz >= 2):
            raise ValueError(f"--window {start:g} {end:g} must rise, in seconds, within -1 to {latest}, over 2 points")
        if self.lit_seconds is not None and self.lit_seconds >= self.flash_seconds:
            raise ValueError(f"--lit {self.lit_seconds:g} must be shorter than --flash {self.flash_seconds:g}")
        if self.paradigm == "rsvp" and self.policy == "row-column":
            raise ValueError("RSVP shows one symbol at a time, so it has no rows or columns; choose another --policy")
        if self.reject and not (self.rounds and self.policy == "random"):
            raise ValueError("--reject judges whole rounds of single keys; give --policy random and --rounds")
        if not 2 <= len(set(self.frequencies_hz)) == len(self.frequencies_hz) <= MOST_LIGHTS:
            raise ValueError("--frequencies must be two to five different ones, as in 12,15,17")
        if self.leds and self.paradigm != "ssvep":
            raise ValueError("--leds are for --paradigm ssvep")
        if self.unit and self.scale:
            raise ValueError("--unit and --scale both give the samples' size; give one")
        if self.rounds and self.flashes:
            raise ValueError("--rounds and --flashes both fix a selection's length; give one")
        return self


def _extra(name: str) -> dict[str, Any]:
    extra = Settings.model_fields[name].json_schema_extra
    assert isinstance(extra, dict)
    return extra


def flag_of(name: str) -> str:
    return "--" + str(_extra(name)["flag"] or name.replace("_", "-"))


def group_of(name: str) -> str:
    return str(_extra(name)["group"])
