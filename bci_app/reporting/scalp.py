"""Where on the head a channel is, by its name in the 10-05 system."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import mne
import numpy as np

RIM_ELECTRODES = ("Fpz", "Oz", "T7", "T8")
"""Electrodes on one ring around the head, whose mean is taken for its centre."""
RIM_RADIUS = 0.8
"""The rim electrodes lie 80% of the way from the top of the head to the level of the ears."""


@cache
def template() -> Any:
    """MNE's montage of the 10-05 system, whose name depends on the version of MNE."""
    is_renamed = "colin27_1005" in mne.channels.get_builtin_montages()
    return mne.channels.make_standard_montage("colin27_1005" if is_renamed else "standard_1005")


def place_electrodes(raw: Any) -> None:
    """Give the channels of an MNE Raw their standard positions, if they have 10-05 names."""
    if any(places(raw.ch_names)):
        raw.set_montage(template(), match_case=False, on_missing="ignore")


def places(channels: Sequence[str]) -> list[tuple[float, float] | None]:
    """The (x, y) of each channel on a map of the scalp, or None if it has no 10-05 name.

    The head is seen from above, with x to the right, y to the nose, and a radius of 1 at the
    level of the ears. Unless half of the channels have such names, no channel gets a place, since
    a name such as A1 may then have nothing to do with an ear.
    """
    found = [_places_by_name().get(name.casefold()) for name in channels]
    placed = sum(place is not None for place in found)
    if placed < len(channels) / 2:
        return [None] * len(channels)
    return found


@cache
def _places_by_name() -> dict[str, tuple[float, float]]:
    """Flatten the montage by an azimuthal equidistant projection. Names are in lower case."""
    positions = template().get_positions()["ch_pos"]
    centre = np.mean([positions[name] for name in RIM_ELECTRODES], axis=0)
    x, y, z = (np.array(list(positions.values())) - centre).T
    angle_from_top = np.arctan2(np.hypot(x, y), z)
    radius = RIM_RADIUS * angle_from_top / (np.pi / 2)
    azimuth = np.arctan2(y, x)
    flat = np.column_stack([radius * np.cos(azimuth), radius * np.sin(azimuth)])
    return {
        name.casefold(): (round(right, 3), round(forward, 3))
        for name, (right, forward) in zip(positions, flat.tolist(), strict=True)
    }
