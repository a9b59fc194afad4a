"""Opening the amplifier that `--device` names."""

from bci_app.config.parts import DeviceAddress
from bci_app.errors import BciError
from drivers.amplifiers.brainflow_boards import BrainFlowLink
from drivers.amplifiers.dsi import DsiLink
from drivers.amplifiers.link import AmplifierLink
from drivers.amplifiers.lsl import LslLink

SPECS = "sim, lsl[:NAME], brainflow:BOARD or dsi[:HOST]"


def open_link(address: DeviceAddress, fast: bool = False) -> AmplifierLink:
    kind, _, name = (address.device or "").partition(":")
    if (kind := kind.lower()) not in ("lsl", "brainflow", "dsi"):
        problem = f"There is no device {address.device!r}" if kind else "No device was named"
        raise BciError(f"{problem}. Give --device as {SPECS}.")
    if fast:
        raise BciError("--fast needs --device sim: an amplifier keeps real time. Leave it out.")
    if kind != "brainflow":
        return LslLink(name) if kind == "lsl" else DsiLink(name)
    options = {
        key.strip(): value
        for key, _, value in (o.partition("=") for o in address.board_options or ())
    }
    named = address.model_dump(
        include={"serial_port", "mac_address", "serial_number"}, exclude_none=True
    )
    return BrainFlowLink(name, options | named)
