"""Loading an XDF file's streams from those of its chunks that are whole."""

import gzip
import io
import logging
import mmap
import re
import warnings
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any

import pyxdf

from drivers.errors import DriverError

log = logging.getLogger(__name__)

LARGEST_UNPACKED_BYTES = 2 << 30
MOST_STREAMS = 256
_MAGIC = b"XDF:"
_BOUNDARY = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")
_STREAM_HEADER, _SAMPLES, _CLOCK_OFFSET, _STREAM_FOOTER = 2, 3, 4, 6
Content = bytes | mmap.mmap


def load_streams(path: Path) -> list[Any]:
    """The streams as pyxdf gives them, on the recorder's clock, with their stamps not smoothed."""
    troubles: list[logging.LogRecord] = []
    logger = logging.getLogger("pyxdf.pyxdf")
    keep = troubles.append  # As a filter it also silences them.
    logger.addFilter(keep)  # type: ignore[arg-type]
    try:
        source, is_whole = _whole_part(path)
        with warnings.catch_warnings(action="ignore"):
            streams: list[Any] = pyxdf.load_xdf(source, dejitter_timestamps=False)[0]
    except DriverError:
        raise
    except Exception as error:  # pyxdf fails on bad files with every kind of error.
        raise DriverError(
            f"{path} cannot be read: it is cut off, damaged, or not XDF ({error}). Copy it again."
        ) from error
    finally:
        logger.removeFilter(keep)  # type: ignore[arg-type]
    if not is_whole or any(record.levelno >= logging.ERROR for record in troubles):
        log.warning("%s is cut off or damaged; using what is whole.", path)
    return streams


def _whole_part(path: Path) -> tuple[Path | io.BytesIO, bool]:
    """What pyxdf should read, and whether that is all of the file."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as mapped:
        content: Content = _unpacked(path) if path.suffix.lower() == ".xdfz" else mapped
        if content[: len(_MAGIC)] != _MAGIC:
            raise ValueError("it does not begin as one")
        spans = _whole_spans(path, content)
        is_whole = spans == [(0, len(content))]
        if is_whole and content is mapped:
            return path, True
        return io.BytesIO(b"".join(content[start:end] for start, end in spans)), is_whole


def _unpacked(path: Path) -> bytes:
    unpacked = io.BytesIO()
    with gzip.open(path) as file, suppress(EOFError, zlib.error):
        while piece := file.read1(1 << 20):
            if unpacked.tell() + unpacked.write(piece) > LARGEST_UNPACKED_BYTES:
                raise DriverError(
                    f"{path} unpacks to over {LARGEST_UNPACKED_BYTES >> 30} GiB. Unpack it to .xdf."
                )
    return unpacked.getvalue()


def _whole_spans(path: Path, content: Content) -> list[tuple[int, int]]:
    """The ranges of bytes that hold whole chunks. After damage, the next boundary chunk starts another."""
    spans, start, position = [], 0, len(_MAGIC)
    widths: dict[bytes, int] = {}
    while position < len(content):
        if end := _chunk_end(content, position, widths):
            position = end
        else:
            spans.append((start, position))
            boundary = content.find(_BOUNDARY, position)
            start = position = len(content) if boundary < 0 else boundary + len(_BOUNDARY)
        if len(widths) > MOST_STREAMS:
            raise DriverError(
                f"{path} has over {MOST_STREAMS} streams, which is the limit. Record fewer."
            )
    return [*spans, (start, position)]


def _chunk_end(content: Content, position: int, widths: dict[bytes, int]) -> int | None:
    """Where the chunk at `position` ends, if it is whole. `widths` collects each stream's number of channels."""
    length, body = _number(content, position)
    if length < 2 or (end := body + length) > len(content):
        return None
    tag, stream = int.from_bytes(content[body : body + 2], "little"), content[body + 2 : body + 6]
    if tag == _STREAM_HEADER:
        found = re.search(rb"<channel_count>\s*(\d{1,9})", content[body:end])
        widths[stream] = int(found[1]) if found else 1
    elif tag in (_SAMPLES, _CLOCK_OFFSET, _STREAM_FOOTER) and stream not in widths:
        return None
    elif (
        tag == _SAMPLES and not 0 <= _number(content, body + 6)[0] * (1 + widths[stream]) <= length
    ):
        return None  # Room would be made for that many samples before any was read.
    return end


def _number(content: Content, position: int) -> tuple[int, int]:
    """A number that its size in bytes precedes, or -1; and the position after it."""
    size = int.from_bytes(content[position : position + 1])
    end = position + 1 + size
    return (int.from_bytes(content[position + 1 : end], "little") if size in (1, 4, 8) else -1), end
