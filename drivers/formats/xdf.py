"""XDF, as LabRecorder writes it."""

import json
import logging
from pathlib import Path
from typing import Any

import numpy as np
import pyxdf

from drivers.channel_kinds import eeg_flags, is_trigger, known_labels
from drivers.errors import DriverError
from drivers.formats.stored import Marker, Stored, edges
from drivers.source import Overrides, numbered

log = logging.getLogger(__name__)


def read_xdf(path: Path, stated: Overrides) -> Stored:
    """Read one EEG stream, with markers from its trigger channels and from the file's marker streams."""
    streams = _load(path)
    eeg = _choose(path, streams, stated.stream)
    stamps, count = np.asarray(eeg["time_stamps"], dtype=float), int(_field(eeg["info"], "channel_count"))
    described = (((eeg["info"].get("desc") or [{}])[0] or {}).get("channels") or [{}])[0] or {}
    channels = [channel or {} for channel in described.get("channel", [])]
    channels = channels if len(channels) == count else [{}] * count
    names = tuple(_field(channel, "label") or name for channel, name in zip(channels, numbered(count), strict=True))
    if not any(_field(channel, "label") for channel in channels):
        name, kind, rate = (_field(eeg["info"], field) for field in ("name", "type", "nominal_srate"))
        names = known_labels(name, kind, count, float(rate)) or names
    is_eeg = eeg_flags(names, [_field(channel, "type") for channel in channels])
    others = {name for name, wanted in zip(names, is_eeg, strict=True) if not wanted}
    rate_hz = float(_field(eeg["info"], "nominal_srate")) or stated.rate_hz
    if not rate_hz:
        raise DriverError(f"The EEG in {path} has no rate. State it with --rate.")
    times, values = stamps - stamps[0], np.asarray(eeg["time_series"], dtype=float)
    regular = float(_field(eeg["info"], "nominal_srate")) and (np.diff(times) > 0).all()
    if not regular:  # Then pyxdf has not smoothed the stamps.
        times = np.linspace(0, times[-1], len(times)) if times[-1] > 0 else np.arange(len(times)) / rate_hz
    markers = [m for column, name in enumerate(names) if is_trigger(name) for m in edges(values[:, column], times)]
    markers += [marker for stream in streams if stream is not eeg for marker in _markers(stream, stamps[0])]
    unit = next(
        (_field(channel, "unit") for channel, name in zip(channels, names, strict=True) if name not in others), None
    )
    return Stored(names, values, rate_hz, unit, frozenset(others), markers=tuple(sorted(markers)), times=times)


def _load(path: Path) -> list[Any]:
    troubles: list[logging.LogRecord] = []
    logger = logging.getLogger("pyxdf.pyxdf")
    keep = troubles.append  # As a filter it also silences them.
    logger.addFilter(keep)  # type: ignore[arg-type]
    try:
        streams: list[Any] = pyxdf.load_xdf(path)[0]
    except Exception as error:  # pyxdf fails on bad files with every kind of error.
        raise DriverError(
            f"{path} cannot be read: it is cut off, damaged, or not XDF ({error}). Copy it again."
        ) from error
    finally:
        logger.removeFilter(keep)  # type: ignore[arg-type]
    if any(record.levelno >= logging.ERROR for record in troubles):
        log.warning("%s is cut off or damaged; using what is whole.", path)
    return streams


def _choose(path: Path, streams: list[Any], wanted: str | None) -> Any:
    numeric = [s for s in streams if _field(s["info"], "channel_format") != "string" and len(s["time_stamps"])]
    if wanted:
        found = [s for s in numeric if wanted in (_field(s["info"], "name"), str(s["info"]["stream_id"]))]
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


def _markers(stream: Any, start: float) -> list[Marker]:
    """A marker stream's markers, timed from `start`. A JSON marker, as ours are, is labelled by its `kind`."""
    info = stream["info"]
    if _field(info, "channel_format") != "string" and "marker" not in _field(info, "type").casefold():
        return []
    markers = []
    for (label, *_), stamp in zip(stream["time_series"], stream["time_stamps"], strict=True):
        try:
            label = json.loads(label)["kind"]
        except (ValueError, TypeError, KeyError):
            label = label if isinstance(label, str) else f"{label:.10g}"
        markers.append((float(stamp - start), str(label)))
    return markers


def _field(node: Any, name: str) -> str:
    return str((node.get(name) or [""])[0] or "").strip()
