"""DSI-Streamer's packets, however the network has split and joined them."""

import struct
from dataclasses import dataclass

import numpy as np

from drivers.source import MOST_CHANNELS, FloatArray

MAGIC = b"@ABCD"
_HEADER = struct.Struct(">5sBHI")
EEG, EVENT = 1, 5
CHANNEL_NAMES, RATES = 9, 10
_VALUES_AT, _TEXT_AT = 11, 12
LONGEST_PAYLOAD = _VALUES_AT + 4 * MOST_CHANNELS


@dataclass(frozen=True)
class Packet:
    """A numbered packet: one sample's `values`, or an event's `code` and `text`."""

    number: int
    values: FloatArray | None = None
    """Microvolts, in an EEG packet."""
    code: int | None = None
    text: str = ""


class PacketReader:
    """Splits a byte stream into packets. It skips damaged bytes, so a loss shows only in the packets' numbers."""

    def __init__(self) -> None:
        self._buffer = bytearray()

    def feed(self, data: bytes) -> list[Packet]:
        buffer, packets = self._buffer, list[Packet]()
        buffer += data
        while (start := buffer.find(MAGIC)) >= 0:
            del buffer[:start]
            if len(buffer) < _HEADER.size:
                return packets
            _, kind, length, number = _HEADER.unpack_from(buffer)
            end = _HEADER.size + length
            if (
                length > LONGEST_PAYLOAD or buffer.find(MAGIC, 1, end) > 0
            ):  # It is cut off, or its length is wrong.
                del buffer[:1]
            elif len(buffer) < end:
                return packets
            else:
                packets.append(_decode(kind, number, bytes(buffer[_HEADER.size : end])))
                del buffer[:end]
        del buffer[: 1 - len(MAGIC)]
        return packets


def _decode(kind: int, number: int, payload: bytes) -> Packet:
    if kind == EEG and len(payload) > _VALUES_AT and (len(payload) - _VALUES_AT) % 4 == 0:
        with np.errstate(invalid="ignore"):
            return Packet(
                number, values=np.frombuffer(payload, ">f4", offset=_VALUES_AT).astype(float)
            )
    if kind == EVENT and len(payload) >= 4:
        text = payload[_TEXT_AT:].decode("ascii", "replace").strip("\0 \r\n")
        return Packet(number, code=int.from_bytes(payload[:4]), text=text)
    return Packet(number)
