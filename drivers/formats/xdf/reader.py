"""XDF, as LabRecorder writes it."""

import json
import logging
from pathlib import Path
from typing import Any

import numpy as np

from drivers.channel_kinds import Kind, eeg_flags, is_counter, is_trigger, kind_of, known_labels
from drivers.errors import DriverError
from drivers.formats.stored import Marker, Stored
from drivers.formats.timing.choice import settle_timing
from drivers.formats.timing.counters import best_counter
from drivers.formats.timing.stamp_breaks import mended
from drivers.formats.timing.stamp_rate import LONGEST_BURST_SECONDS
from drivers.formats.timing.timeline import Timeline, by_stamps
from drivers.formats.triggers import edges, merged
from drivers.formats.xdf.chunks import load_streams
from drivers.source import Overrides, numbered

log = logging.getLogger(__name__)


def read_xdf(path: Path, stated: Overrides) -> Stored:
    """Read one EEG stream, with markers from its trigger channels and from the file's marker streams."""
    streams = load_streams(path)
    eeg = _choose(path, streams, stated.stream)
    with np.errstate(invalid="ignore"):
        values = np.asarray(eeg["time_series"], dtype=float)
    names, types, units = _channels(eeg["info"], values.shape[1])
    kinds = [
        Kind.TRIGGER if is_trigger(declared) else kind_of(name, channel, may_be_eeg=allowed)
        for name, declared, channel, allowed in zip(
            names, types, values.T, eeg_flags(names, types), strict=True
        )
    ]
    counter = best_counter(
        (name, values[:, i]) for i, name in enumerate(names) if is_counter(f"{name} {types[i]}")
    )
    stamps = mended(np.asarray(eeg["time_stamps"], dtype=float))
    stamped = None if stamps is None else by_stamps(stamps, counter)
    timing = settle_timing(
        path, len(values), stamped, counter, _rate(eeg["info"]) or None, stated.rate_hz
    )
    times, notes = timing.timeline.times, list(timing.notes)
    markers = merged(
        {
            names[i]: edges(values[:, i], times)
            for i, kind in enumerate(kinds)
            if kind is Kind.TRIGGER
        }
    )
    for stream in streams:
        if stream is not eeg and _holds_markers(stream):
            markers += _markers(stream, eeg, timing.timeline)
            if (
                not len(timing.timeline.resets)
                and (np.diff(stream["time_stamps"]) < -LONGEST_BURST_SECONDS).any()
            ):
                notes.append(
                    f"The clock of the markers {_field(stream['info'], 'name')!r} in {path} was reset, "
                    "but not the EEG's. Those that follow may be misplaced."
                )
                log.warning("%s", notes[-1])
    if len(eeg["info"].get("clock_segments", ())) > 1:
        notes.append("The source's clock was reset. The recorder's clock offsets bridge that.")
    return Stored(
        names,
        values,
        timing.rate_hz,
        next((unit for unit, kind in zip(units, kinds, strict=True) if kind is Kind.EEG), None),
        frozenset(name for name, kind in zip(names, kinds, strict=True) if kind is not Kind.EEG),
        markers=tuple(sorted(markers)),
        times=times,
        notes=tuple(notes),
    )


def _channels(info: Any, count: int) -> tuple[tuple[str, ...], list[str], list[str]]:
    """Each channel's name, type and unit."""
    channels = _child(_child(info, "desc"), "channels").get("channel", [])
    channels = (
        [each if isinstance(each, dict) else {} for each in channels]
        if len(channels) == count
        else [{}] * count
    )
    labels, types, units = (
        [_field(channel, field) for channel in channels] for field in ("label", "type", "unit")
    )
    names = tuple(label or name for label, name in zip(labels, numbered(count), strict=True))
    if not any(labels):
        names = (
            known_labels(_field(info, "name"), _field(info, "type"), count, _rate(info)) or names
        )
    return names, types, units


def _choose(path: Path, streams: list[Any], wanted: str | None) -> Any:
    numeric = [
        s
        for s in streams
        if _field(s["info"], "channel_format") != "string" and len(s["time_stamps"])
    ]
    if wanted:
        found = [
            s for s in numeric if wanted in (_field(s["info"], "name"), str(s["info"]["stream_id"]))
        ]
    else:
        found = [s for s in numeric if _field(s["info"], "type").casefold() == "eeg"]
    if len(found) != 1:
        held = "; ".join(
            f"{s['info']['stream_id']}: {_field(s['info'], 'name')!r} ({_field(s['info'], 'type')}, "
            f"{len(s['time_stamps'])} samples)"
            for s in streams
        )
        missing = f"no stream {wanted!r} with samples" if wanted else "no EEG stream"
        problem = f"{len(found)} EEG streams" if found else missing
        raise DriverError(
            f"{path} has {problem}. It holds {held or 'nothing'}. Pick one by name or number with --stream."
        )
    return found[0]


def _holds_markers(stream: Any) -> bool:
    kind = _field(stream["info"], "type")
    return (
        _field(stream["info"], "channel_format") == "string"
        or "marker" in kind.casefold()
        or is_trigger(kind)
    )


def _markers(stream: Any, eeg: Any, timeline: Timeline) -> list[Marker]:
    """A marker stream's markers. A JSON marker, as ours are, is labelled by its `kind`."""
    info, stamps = stream["info"], np.asarray(stream["time_stamps"], dtype=float)
    if not np.size(stream["time_series"][:1]):
        return []
    host = _field(info, "hostname")
    same_clock = bool(host) and host == _field(eeg["info"], "hostname")
    times = (
        timeline.place(stamps, same_clock=same_clock)
        if timeline.runs
        else stamps - eeg["time_stamps"][0]
    )
    is_numeric = _field(info, "channel_format") != "string"
    if is_numeric and _rate(info) > 20 and len(times) > max(20, 0.5 * _rate(info) * np.ptp(times)):
        return edges(
            np.asarray(stream["time_series"][:, 0], dtype=float), times
        )  # It is a sampled trigger line.
    markers = []
    for (label, *_), time in zip(stream["time_series"], times.tolist(), strict=True):
        try:
            label = json.loads(label)["kind"]
        except (ValueError, TypeError, KeyError, RecursionError):
            label = label if isinstance(label, str) else f"{label:.10g}"
        markers.append((time, str(label)))
    return markers


def _rate(info: Any) -> float:
    """The declared rate in Hz, or 0 for none."""
    rate_hz = float(_field(info, "nominal_srate"))
    return rate_hz if 0 < rate_hz < np.inf else 0.0


def _child(node: Any, name: str) -> Any:
    child = (node.get(name) or [{}])[0]
    return child if isinstance(child, dict) else {}


def _field(node: Any, name: str) -> str:
    return str((node.get(name) or [""])[0] or "").strip()
