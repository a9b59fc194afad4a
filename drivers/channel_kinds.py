"""Which channels are EEG, by their names and types. Amplifiers and file readers all ask here."""

import re
from collections.abc import Sequence

_TRIGGER = r"stim|sti\b|trig|trg|marker|event"
_BODY = r"[hvlris]?e[ocmk]g|resp|gsr|eda\b|ppg|pulse|spo2|temp(erature)?\b"
_DEVICE = r"status|count|misc|aux|acc|gyro|battery|valid|photo|digital|(link|signal)?.?quality|impedance|time.?stamp"
_NOT_EEG = re.compile(rf"(?<![a-z])({_TRIGGER}|{_BODY}|{_DEVICE})|^(cmf?|x[123](:.*)?)$", re.IGNORECASE)
_SCALP = re.compile(r"eeg|^(fp|af|f|fc|ft|c|t|cp|tp|p|po|o)(z|\d+)\b", re.IGNORECASE)
_EAR = re.compile(r"^[am][12]\b|mastoid|(?<![a-z])(left|right|[lr])?ear(lobe)?(?![a-z])", re.IGNORECASE)
_BOOKKEEPING = re.compile(
    r"^$|time|^t$|date|index|^(sample|row|n|no|nr|#|id|dt)s?(.?(n|no|nr|number))?$|sequence|adc|comment|note|not used|"
    r"digital|analog|other|label|class|epoch|subject|trial|target|session|block|^run|condition|^unnamed",
    re.IGNORECASE,
)
UNICORN_EEG = ("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8")
UNICORN_OTHERS = (*(f"{kind} {axis}" for kind in ("Acc", "Gyro") for axis in "XYZ"), "Battery", "Counter", "Valid")
"""The channels that follow the EEG, in the streams and files of g.tec's Unicorn programs."""


def could_be_eeg(name: str) -> bool:
    """Whether a channel's name or type allows it to be EEG. DSI headsets' CM and X1 to X3 are not."""
    return not _NOT_EEG.search(name.strip())


def is_electrode(name: str) -> bool:
    """Whether a name says that its channel is EEG: from the scalp, an ear or a mastoid."""
    return bool(_SCALP.search(name) or _EAR.search(name))


def is_trigger(name: str) -> bool:
    return bool(re.match(_TRIGGER, name.strip(), re.IGNORECASE))


def is_bookkeeping(name: str) -> bool:
    """Whether a table's column is one that people and programs add beside the signals."""
    return bool(_BOOKKEEPING.search(name))


def eeg_flags(names: Sequence[str], types: Sequence[str]) -> tuple[bool, ...]:
    """Whether each channel of a stream is EEG. Either of its name and type may be empty.

    Once a stream calls some channels EEG, one of another type is not, unless it is a reference on an ear or mastoid.
    """
    typed = any("eeg" in kind.casefold() for kind in types)
    return tuple(
        could_be_eeg(name)
        and could_be_eeg(kind)
        and (not (typed and kind) or "eeg" in kind.casefold() or bool(_EAR.search(name)))
        for name, kind in zip(names, types, strict=True)
    )


def known_labels(name: str, kind: str, count: int, rate_hz: float) -> tuple[str, ...] | None:
    """The channels of an LSL stream that labels none, if its name, type and shape give away its program."""
    labels = UNICORN_EEG + UNICORN_OTHERS
    is_unicorn = kind.casefold() == "data" or name.casefold().startswith(("un-", "unicorn"))
    return labels if is_unicorn and (count, rate_hz) == (len(labels), 250) else None
