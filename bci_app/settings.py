"""Every setting, with its flag, default, range and meaning. The command line is built from this."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

PLANNING, TIMING, CALIBRATION, DECODING = "Planning", "Timing", "Calibration", "Decoding"
SOURCE, DEVICE, RUN, SIMULATED = "What a source omits", "Device", "Run", "Simulated subject"


def setting(default: Any, group: str, meaning: str, *, flag: str | None = None, **limits: Any) -> Any:
    return Field(default, description=meaning, json_schema_extra={"group": group, "flag": flag}, **limits)


def _names(value: Any) -> Any:
    if not isinstance(value, str | int):
        return value
    names = [name.strip() for name in str(value).split(",")]
    if not all(names) or len({name.casefold() for name in names}) < len(names):
        raise ValueError("must be different names, separated by commas")
    return names


Names = Annotated[tuple[str, ...], BeforeValidator(_names)]
Pair = tuple[float, float]


class Settings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    layout: str = setting("6x6", PLANNING, "The keyboard: 2x2, 2x3, 6x6, or a TOML file.")
    policy: str = setting("row-column", PLANNING, "How flashes are chosen: row-column, random or likeliest.")
    threshold: float = setting(
        0.95, PLANNING, "Select once this sure. Higher is slower and safer.", gt=0, lt=1
    )
    rounds: int | None = setting(None, PLANNING, "Flash this many rounds; never stop early.", ge=1, le=1000)
    max_flashes: int = setting(360, PLANNING, "Force a choice after this many flashes.", ge=1, le=100_000)
    gap: int = setting(2, PLANNING, "Slots that pass before an item is lit again.", ge=0, le=20)
    seed: int | None = setting(None, PLANNING, "Makes chance repeatable.", ge=0)

    flash_seconds: float = setting(0.2, TIMING, "Seconds from flash to flash.", flag="flash", ge=0.06, le=5)
    lit_seconds: float | None = setting(
        None, TIMING, "Seconds that a flash stays lit; half its slot if unset.", flag="lit", gt=0
    )
    pause_seconds: float = setting(2.0, TIMING, "Seconds between selections.", flag="pause", ge=0, le=60)

    cues: int = setting(15, CALIBRATION, "How many keys are cued.", ge=2, le=1000)
    cue_flashes: int = setting(60, CALIBRATION, "Flashes for each cue.", ge=2, le=1000)

    classifier: str = setting("park", DECODING, "The classifier: park.")
    score_model: str = setting("beta", DECODING, "How scores become evidence: beta.")
    band_hz: Pair = setting((0.5, 16.0), DECODING, "The pass band in Hz: low high.", flag="band")
    filter_order: int = setting(4, DECODING, "The band-pass filter's order.", ge=2, le=16, multiple_of=2)
    window_seconds: Pair = setting(
        (0.0, 0.8), DECODING, "The epoch, in seconds from the flash.", flag="window"
    )
    epoch_rate_hz: float = setting(
        40.0, DECODING, "Down-sample to this rate.", flag="epoch-rate", gt=0, le=1000
    )

    rate_hz: float | None = setting(None, SOURCE, "The sampling rate in Hz.", flag="rate", ge=1, le=100_000)
    unit: str | None = setting(None, SOURCE, "The samples' unit: V, mV, uV or nV.")
    channels: Names | None = setting(None, SOURCE, "Channels to use, or names for all, separated by commas.")

    device: str | None = setting(None, DEVICE, "Where EEG comes from: sim or lsl[:NAME].")

    home: Path = setting(Path("sessions"), RUN, "The folder of subjects and their sessions.")
    display: Literal["window", "terminal", "none"] | None = setting(
        None, RUN, "Where the keyboard is drawn; a window if there is a screen."
    )
    monitor: int = setting(0, RUN, "The monitor that the window fills, from 0.", ge=0)
    selections: int | None = setting(None, RUN, "End typing after this many selections.", ge=1)
    marker_symbols: bool = setting(False, RUN, "In spell, let the LSL markers give away what is typed.")
    fast: bool = setting(False, RUN, "With --device sim: run on a virtual clock, and draw nothing.")

    sim_strength: float = setting(1.5, SIMULATED, "The size of the P300; 0 is none.", ge=0, le=100)
    sim_text: str = setting("hello world", SIMULATED, "What the simulated subject wants to spell.")

    @model_validator(mode="after")
    def _agree(self) -> Self:
        low, high = self.band_hz
        start, end = self.window_seconds
        if not 0 < low < high:
            raise ValueError(f"--band {low:g} {high:g} must rise from above 0 Hz")
        if high > self.epoch_rate_hz / 2:
            raise ValueError(f"a --band up to {high:g} Hz needs an --epoch-rate of at least {2 * high:g}")
        if not (-1 <= start < end <= 3 and end > 0 and (end - start) * self.epoch_rate_hz >= 2):
            raise ValueError(
                f"--window {start:g} {end:g} must rise, in seconds, within -1 to 3, over 2 points"
            )
        if self.lit_seconds is not None and self.lit_seconds >= self.flash_seconds:
            raise ValueError(
                f"--lit {self.lit_seconds:g} must be shorter than --flash {self.flash_seconds:g}"
            )
        return self


def _extra(name: str) -> dict[str, Any]:
    extra = Settings.model_fields[name].json_schema_extra
    assert isinstance(extra, dict)
    return extra


def flag_of(name: str) -> str:
    return "--" + str(_extra(name)["flag"] or name.replace("_", "-"))


def group_of(name: str) -> str:
    return str(_extra(name)["group"])
