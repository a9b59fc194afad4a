"""EEG from any board that BrainFlow drives."""

import ctypes
import sys
import time
import warnings
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from brainflow.board_shim import BoardIds, BoardShim, BrainFlowInputParams
from brainflow.exit_codes import BrainFlowError
from pylsl import local_clock

from drivers.amplifiers.link import POLL_SECONDS, Claims, PacketCounter, Packets
from drivers.errors import DriverError
from drivers.source import numbered

BOARDS: dict[str, int] = {
    board.name.lower().replace("_board", "").replace("_", "-"): board.value
    for board in BoardIds
    if board is not BoardIds.NO_BOARD
}
_REMEDIES = {
    "dsi": "Use --device dsi for DSI-Streamer's socket, or --device lsl:WS-default for dsi2lsl.",
    **dict.fromkeys(
        ("gusbamp", "ghiamp", "gnautilus"), "Stream it with g.NEEDaccess, and use --device lsl."
    ),
    "biopac": "Stream it over LSL, and use --profile biopac.",
}
BUFFER_SAMPLES = 100_000
RESTART_SECONDS = 5.0


class _Board(BoardShim):  # type: ignore[misc]
    def __del__(self) -> None:
        """Do nothing. BrainFlow's finaliser releases any session with these parameters, even the next run's."""


class BrainFlowLink:
    """An `AmplifierLink` to a BrainFlow board. `options` are fields of `BrainFlowInputParams`."""

    def __init__(self, board: str, options: Mapping[str, str]) -> None:
        with warnings.catch_warnings(
            action="ignore"
        ):  # On Python 3.11 it loads through pkg_resources, which warns.
            BoardShim.disable_board_logger()
        if _board_id(board) == BOARDS["unicorn"]:
            _check_unicorn_can_run(sys.platform)
        name = f"the BrainFlow board {board}"
        try:
            self._board = _Board(_board_id(board), _parameters(options))
            layout = BoardShim.get_board_descr(self._board.get_board_id())
        except BrainFlowError as error:
            raise DriverError(
                f"To open {name}, say whose data it has, as in --board-options master_board=unicorn."
            ) from error
        self._rows = layout.get("eeg_channels", [])
        labels = (
            layout["eeg_names"].split(",") if "eeg_names" in layout else numbered(len(self._rows))
        )
        if not self._rows:
            raise DriverError(
                f"BrainFlow knows no EEG channels for {board}. Choose another --device."
            )
        others = {
            "analog": layout.get("analog_channels", []),
            "other": layout.get("other_channels", []),
        }
        extra = {
            f"{kind}{number}": row
            for kind, rows in others.items()
            for number, row in enumerate(rows, 1)
        }
        is_eeg = (True,) * len(self._rows) + (False,) * len(extra)
        self._rows += extra.values()
        self._time_row, self._count_row = layout["timestamp_channel"], layout["package_num_channel"]
        self.claims = Claims(
            name, (*labels, *extra), is_eeg, layout["sampling_rate"], ("uV",) * len(is_eeg)
        )
        self._start()

    def pull(self) -> Packets | None:
        deadline = time.monotonic() + POLL_SECONDS
        while time.monotonic() < deadline:
            with suppress(BrainFlowError):
                if self._board.get_board_data_count():
                    data = self._board.get_board_data()
                    self._heard = time.monotonic()
                    lost = self._counter.lost_before(
                        np.nan_to_num(data[self._count_row]).astype(np.int64)
                    )
                    return Packets(
                        data[self._rows].T, data[self._time_row] - time.time() + local_clock(), lost
                    )
            time.sleep(0.002)
        return None

    def reconnect(self) -> None:
        """A Bluetooth link often comes back by itself, and a restart takes seconds, so it is given time."""
        if time.monotonic() - self._heard > RESTART_SECONDS:
            self.close()
            self._start()

    def close(self) -> None:
        with suppress(BrainFlowError):
            self._board.release_session()

    def _start(self) -> None:
        self._counter, self._heard = PacketCounter(256), time.monotonic()
        try:
            self._board.prepare_session()
            self._board.start_stream(BUFFER_SAMPLES)
        except BrainFlowError as error:
            self.close()
            raise DriverError(
                f"Cannot open {self.claims.name} ({str(error).split(':')[0]}). Check that it is on, paired and free, "
                "and whether it needs --serial-port, --mac or --serial-number."
            ) from error


def board_descriptions() -> list[dict[str, Any]]:
    """BrainFlow's description of the rows of each board that records EEG."""
    described = []
    with warnings.catch_warnings(action="ignore"):
        BoardShim.disable_board_logger()
        for number in BOARDS.values():
            with suppress(BrainFlowError):
                described.append(BoardShim.get_board_descr(number))
    return [board for board in described if board.get("eeg_channels")]


def _check_unicorn_can_run(platform: str) -> None:
    """BrainFlow reports a library that cannot load as it does a headset that is off."""
    if platform == "darwin":
        raise DriverError(
            "BrainFlow cannot drive the Unicorn on macOS, for g.tec has no library for it. Use Windows or Linux, "
            "or stream it from such a machine with g.tec's LSL app, and use --device lsl."
        )
    if platform == "linux":
        try:
            ctypes.CDLL("libbluetooth.so.3")
        except OSError as error:
            raise DriverError(
                "The Unicorn needs libbluetooth.so.3, which is missing. Install it: `sudo apt install libbluetooth3`, "
                "or bluez-libs on Fedora and Arch."
            ) from error


def _board_id(name: str) -> int:
    """BrainFlow's ID for a board, given by our name for it, BrainFlow's, or its number."""
    key = name.strip().lower().replace("_board", "").replace("_", "-")
    known = (
        BOARDS
        | {"playback": BOARDS["playback-file"]}
        | {str(number): number for number in BOARDS.values()}
    )
    if key in known:
        return known[key]
    squeezed = "".join(filter(str.isalnum, key))
    remedy = next(
        (words for kind, words in _REMEDIES.items() if kind in squeezed),
        "`bci devices` lists its boards.",
    )
    raise DriverError(f"BrainFlow has no board {name!r}. {remedy}")


def _parameters(options: Mapping[str, str]) -> BrainFlowInputParams:
    parameters = BrainFlowInputParams()
    for name, value in options.items():
        if name not in vars(parameters):
            raise DriverError(
                f"BrainFlow has no option {name!r}. Choose from: {', '.join(vars(parameters))}."
            )
        try:
            kind = _board_id if name == "master_board" else type(getattr(parameters, name))
            setattr(parameters, name, kind(value))
        except ValueError:
            raise DriverError(
                f"BrainFlow's option {name} must be a whole number, not {value!r}."
            ) from None
    return parameters
