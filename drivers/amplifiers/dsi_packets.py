"""DSI-Streamer's packets, however the network has split and joined them."""

import struct
from dataclasses import dataclass

import numpy as np

from drivers.source import MOST_CHANNELS, FloatArray

MAGIC = b"@ABCD"
"""The bytes with which every packet starts."""
_HEADER = struct.Struct(">5sBHI")
"""The magic bytes, the packet's kind, its payload's length, and its number."""

# The kinds of packet.
EEG = 1
EVENT = 5

# The codes of the events whose text gives the channels' names, and the mains and sampling rates.
CHANNEL_NAMES = 9
RATES = 10

# The layout of a payload, in bytes.
_VALUES_OFFSET = 11
_VALUE_BYTES = 4
_CODE_BYTES = 4
_TEXT_OFFSET = 12
LONGEST_PAYLOAD = _VALUES_OFFSET + _VALUE_BYTES * MOST_CHANNELS


@dataclass(frozen=True)
class Packet:
    """A numbered packet: one sample's `values`, or an event's `code` and `text`."""

    number: int
    values: FloatArray | None = None
    """Microvolts, in an EEG packet."""
    code: int | None = None
    text: str = ""


class PacketReader:
    """Splits a byte stream into packets.

    It skips damaged bytes, so a loss shows only in the packets' numbers.
    """

    def __init__(self) -> None:
        self._buffer = bytearray()

    def feed(self, data: bytes) -> list[Packet]:
        """Take the next bytes, and return the packets that they complete."""
        buffer = self._buffer
        buffer += data
        packets: list[Packet] = []
        while (start := buffer.find(MAGIC)) >= 0:
            del buffer[:start]
            if len(buffer) < _HEADER.size:
                return packets
            _, kind, length, number = _HEADER.unpack_from(buffer)
            end = _HEADER.size + length
            is_cut_off = buffer.find(MAGIC, 1, end) > 0
            if is_cut_off or length > LONGEST_PAYLOAD:
                del buffer[:1]  # Search on from the next byte.
            elif len(buffer) < end:
                return packets
            else:
                packets.append(_decode(kind, number, bytes(buffer[_HEADER.size : end])))
                del buffer[:end]
        del buffer[: -(len(MAGIC) - 1)]  # The last bytes may be the start of the next magic.
        return packets


def _decode(kind: int, number: int, payload: bytes) -> Packet:
    """Read a payload. A packet of another kind, or a malformed one, keeps only its number."""
    value_bytes = len(payload) - _VALUES_OFFSET
    if kind == EEG and value_bytes > 0 and value_bytes % _VALUE_BYTES == 0:
        with np.errstate(invalid="ignore"):
            values = np.frombuffer(payload, ">f4", offset=_VALUES_OFFSET).astype(float)
        return Packet(number, values=values)
    if kind == EVENT and len(payload) >= _CODE_BYTES:
        text = payload[_TEXT_OFFSET:].decode("ascii", "replace").strip("\0 \r\n")
        return Packet(number, code=int.from_bytes(payload[:_CODE_BYTES]), text=text)
    return Packet(number)
