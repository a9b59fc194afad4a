"""Where on the head a channel is, by its name in the 10-05 system."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import mne
import numpy as np


@cache
def template() -> Any:
    is_renamed = "colin27_1005" in mne.channels.get_builtin_montages()
    return mne.channels.make_standard_montage("colin27_1005" if is_renamed else "standard_1005")


def place_electrodes(raw: Any) -> None:
    if any(places(raw.ch_names)):
        raw.set_montage(template(), match_case=False, on_missing="ignore")


def places(channels: Sequence[str]) -> list[tuple[float, float] | None]:
    """Seen from above, with x to the right, y to the nose, and 1 at the level of the ears.

    None has a place unless half of them are so named, since A1 may then be no ear's.
    """
    found = [_places().get(name.casefold()) for name in channels]
    return found if 2 * sum(map(bool, found)) >= len(found) else [None] * len(found)


@cache
def _places() -> dict[str, tuple[float, float]]:
    positions = template().get_positions()["ch_pos"]
    x, y, z = (
        np.array(list(positions.values()))
        - np.mean([positions[name] for name in ("Fpz", "Oz", "T7", "T8")], axis=0)
    ).T
    flat = 0.8 * np.arctan2(np.hypot(x, y), z) / (np.pi / 2) * np.exp(1j * np.arctan2(y, x))
    return {
        name.casefold(): (round(p.real, 3), round(p.imag, 3))
        for name, p in zip(positions, flat.tolist(), strict=True)
    }
