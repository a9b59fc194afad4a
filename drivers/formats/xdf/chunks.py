"""Loading an XDF file's streams with pyxdf, after leaving out the chunks that are damaged.

A chunk is its length, a tag of two bytes that gives its type, and its content. The content of most
types begins with a stream's id.
"""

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
from drivers.limits import GIB, MIB

log = logging.getLogger(__name__)

LARGEST_UNPACKED_BYTES = 2 * GIB
MOST_STREAMS = 256

_MAGIC = b"XDF:"
_BOUNDARY = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")
"""The content of a boundary chunk, by which a reader finds its place again after damage."""
_TAG_BYTES = 2
_STREAM_ID_BYTES = 4
_STREAM_HEADER_TAG = 2
_SAMPLES_TAG = 3
_CLOCK_OFFSET_TAG = 4
_STREAM_FOOTER_TAG = 6
_CHANNEL_COUNT = re.compile(rb"<channel_count>\s*(\d{1,9})")

Content = bytes | mmap.mmap


def load_streams(path: Path) -> list[Any]:
    """The streams as pyxdf gives them, on the recorder's clock, with their stamps not smoothed."""
    pyxdf_records: list[logging.LogRecord] = []

    def keep_and_silence(record: logging.LogRecord) -> bool:
        pyxdf_records.append(record)
        return False

    pyxdf_log = logging.getLogger("pyxdf.pyxdf")
    pyxdf_log.addFilter(keep_and_silence)
    try:
        source, is_whole = _undamaged_part(path)
        with warnings.catch_warnings(action="ignore"):
            streams: list[Any] = pyxdf.load_xdf(source, dejitter_timestamps=False)[0]
    except DriverError:
        raise
    except Exception as error:  # pyxdf fails on bad files with every kind of error.
        raise DriverError(
            f"{path} cannot be read: it is cut off, damaged, or not XDF ({error}). Copy it again."
        ) from error
    finally:
        pyxdf_log.removeFilter(keep_and_silence)
    if not is_whole or any(record.levelno >= logging.ERROR for record in pyxdf_records):
        log.warning("%s is cut off or damaged; using what is whole.", path)
    return streams


def _undamaged_part(path: Path) -> tuple[Path | io.BytesIO, bool]:
    """What pyxdf should read, and whether that is all of the file."""
    is_packed = path.suffix.lower() == ".xdfz"
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as mapped:
        content: Content = _unpack(path) if is_packed else mapped
        if content[: len(_MAGIC)] != _MAGIC:
            raise ValueError("it does not begin as one")
        spans = _undamaged_spans(path, content)
        is_whole = spans == [(0, len(content))]
        if is_whole and not is_packed:
            return path, True
        return io.BytesIO(b"".join(content[start:end] for start, end in spans)), is_whole


def _unpack(path: Path) -> bytes:
    """Decompress a gzipped file, up to the place where it is cut off or damaged."""
    unpacked = io.BytesIO()
    with gzip.open(path) as file, suppress(EOFError, zlib.error):
        while piece := file.read1(MIB):
            unpacked.write(piece)
            if unpacked.tell() > LARGEST_UNPACKED_BYTES:
                raise DriverError(
                    f"{path} unpacks to over {LARGEST_UNPACKED_BYTES // GIB} GiB. "
                    "Unpack it to .xdf."
                )
    return unpacked.getvalue()


def _undamaged_spans(path: Path, content: Content) -> list[tuple[int, int]]:
    """The ranges of bytes that hold whole chunks. After damage, the next boundary starts one."""
    spans = []
    span_start = 0
    position = len(_MAGIC)
    channel_counts: dict[bytes, int] = {}
    while position < len(content):
        chunk_end = _scan_chunk(content, position, channel_counts)
        if chunk_end is not None:
            position = chunk_end
        else:
            spans.append((span_start, position))
            boundary = content.find(_BOUNDARY, position)
            position = len(content) if boundary < 0 else boundary + len(_BOUNDARY)
            span_start = position
        if len(channel_counts) > MOST_STREAMS:
            raise DriverError(
                f"{path} has over {MOST_STREAMS} streams, which is the limit. Record fewer."
            )
    return [*spans, (span_start, position)]


def _scan_chunk(content: Content, position: int, channel_counts: dict[bytes, int]) -> int | None:
    """Check the chunk at `position`, and return where it ends, or None if it is damaged.

    A stream's header adds that stream's number of channels to `channel_counts`, under its id.
    """
    length, tag_start = _read_length(content, position)
    end = tag_start + length
    if length < _TAG_BYTES or end > len(content):
        return None
    id_start = tag_start + _TAG_BYTES
    id_end = id_start + _STREAM_ID_BYTES
    tag = int.from_bytes(content[tag_start:id_start], "little")
    stream_id = content[id_start:id_end]

    if tag == _STREAM_HEADER_TAG:
        found = _CHANNEL_COUNT.search(content[tag_start:end])
        channel_counts[stream_id] = int(found[1]) if found else 1
    needs_header = tag in (_SAMPLES_TAG, _CLOCK_OFFSET_TAG, _STREAM_FOOTER_TAG)
    if needs_header and stream_id not in channel_counts:
        return None
    if tag == _SAMPLES_TAG:
        # pyxdf makes room for all of the samples before it reads any, so their count must be sane.
        sample_count, _ = _read_length(content, id_end)
        least_bytes = sample_count * (1 + channel_counts[stream_id])
        if not 0 <= least_bytes <= length:
            return None
    return end


def _read_length(content: Content, position: int) -> tuple[int, int]:
    """Read XDF's variable-length integer: a byte that gives its size, and then its value.

    Returns the value, or -1 if the size is not a valid one, and the position after it.
    """
    size = int.from_bytes(content[position : position + 1])
    end = position + 1 + size
    if size not in (1, 4, 8):
        return -1, end
    return int.from_bytes(content[position + 1 : end], "little"), end
