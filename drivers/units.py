"""Scaling to microvolts, whatever a source says of its unit."""

import logging

import numpy as np
from numpy.typing import NDArray

from drivers.errors import DriverError
from drivers.source import Overrides

log = logging.getLogger(__name__)

MICROVOLTS_IN = {"V": 1e6, "mV": 1e3, "uV": 1.0, "nV": 1e-3}
# LSL streams from MNE give the unit as a power of ten.
_SPELLINGS = {
    "V": ("v", "volt", "0"),
    "mV": ("mv", "millivolt", "-3"),
    "uV": ("uv", "μv", "muv", "microvolt", "-6"),
    "nV": ("nv", "nanovolt", "-9"),
}
QUIETEST_UV = 0.2
"""The deviation of the quietest amplifier."""
LOUDEST_UV = 50_000.0
"""The deviation of electrodes that hang loose in mains hum."""
QUIETEST_UNDECLARED_UV = 1.0
"""With no believable unit declared, a smaller signal is more likely in another unit than uV."""
MEASURED_SECONDS = 30
"""The seconds, spread over a recording, from which its size is taken."""
TYPICAL_UV = 20.0
"""Where the unit must be guessed, it is the one that brings the signal's size nearest to this."""


def parse_unit(text: str | None) -> str | None:
    """The key of `MICROVOLTS_IN` that `text` spells, if any."""
    spelled = (text or "").strip().casefold().removesuffix("s")
    return next((unit for unit, spellings in _SPELLINGS.items() if spelled in spellings), None)


def microvolts_per_unit(
    source: str,
    values: NDArray[np.floating],
    rate_hz: float,
    declared: str | None,
    stated: Overrides,
) -> float:
    """The factor that takes `values` (samples, channels) to microvolts.

    A stated scale or unit always wins. The `declared` unit is taken unless no EEG could have
    that size.
    """
    if stated.scale is not None:
        return stated.scale
    if stated.unit is not None:
        unit = parse_unit(stated.unit)
        if unit is None:
            raise DriverError(
                f"{stated.unit!r} is not a unit. Give --unit as one of {', '.join(MICROVOLTS_IN)}."
            )
        return MICROVOLTS_IN[unit]
    size = _typical_size(values, rate_hz)
    unit = parse_unit(declared)
    if unit and (size == 0 or QUIETEST_UV <= size * MICROVOLTS_IN[unit] <= LOUDEST_UV):
        return MICROVOLTS_IN[unit]
    guess = "uV"
    if size and not QUIETEST_UNDECLARED_UV <= size <= LOUDEST_UV:
        guess = min(MICROVOLTS_IN, key=lambda u: abs(np.log(size * MICROVOLTS_IN[u] / TYPICAL_UV)))
    if guess != unit:
        claim = f"gives its unit as {unit}, which does not fit EEG" if unit else "gives no unit"
        log.warning(
            "%s %s. From the signal's size it is inferred as %s; --unit overrides.",
            source,
            claim,
            guess,
        )
    return MICROVOLTS_IN[guess]


def _typical_size(values: NDArray[np.floating], rate_hz: float) -> float:
    """The median deviation over channels and seconds, or 0 if all are flat.

    Offsets, blinks and dead channels do not affect it.
    """
    step = max(2, round(rate_hz))
    starts = np.unique(np.linspace(0, max(0, len(values) - step), MEASURED_SECONDS).astype(int))
    with np.errstate(all="ignore"):
        sizes = np.array(
            [values[start : start + step].std(axis=0, dtype=float) for start in starts]
        )
    alive = sizes[np.isfinite(sizes) & (sizes > 0)]
    return float(np.median(alive)) if alive.size else 0.0
