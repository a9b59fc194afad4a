"""How a setting is declared: its default, meaning, flag, and the group that `--help-all` lists it in."""

from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

PLANNING, TIMING, CALIBRATION, DECODING = "Planning", "Timing", "Calibration", "Decoding"
SOURCE, DEVICE, RUN, SIMULATED = "What a source omits", "Device", "Run", "Simulated subject"
FILE = "What a file holds"
METHODS, SIMULATION = "The policies' own settings", "Simulation"
COMFORT = "Look and sound"
KEYBOARD, LIGHTS, CONTROL = "Keyboard", "SSVEP lights", "SSVEP control"


def setting(
    default: Any, group: str, meaning: str, *, flag: str | None = None, **limits: Any
) -> Any:
    return Field(
        default, description=meaning, json_schema_extra={"group": group, "flag": flag}, **limits
    )


def _names(value: Any) -> Any:
    if not isinstance(value, str | int | float):
        return value
    names = [name.strip() for name in str(value).split(",")]
    if not all(names) or len({name.casefold() for name in names}) < len(names):
        raise ValueError("must be different names, separated by commas")
    return names


def _device(spec: str) -> str:
    """Only the kind is put in lower case: the name of a stream may depend on its own."""
    kind, colon, name = spec.strip().partition(":")
    return kind.strip().casefold() + colon + name


def _model_name(value: Any) -> str:
    """A built-in name may come in any letter case. A path stays as it is."""
    name = str(value).strip().casefold().replace("n-gram", "ngram")
    return name if name in ("auto", "ngram", "neural") else str(value)


Device = Annotated[str, AfterValidator(_device)]
Names = Annotated[tuple[str, ...], BeforeValidator(_names)]
Choice = Annotated[
    str, AfterValidator(lambda name: name if ":" in name else name.strip().casefold())
]
ModelName = Annotated[str, BeforeValidator(_model_name)]
Pair = tuple[float, float]
Frequencies = Annotated[tuple[Annotated[float, Field(ge=1, le=100)], ...], BeforeValidator(_names)]
