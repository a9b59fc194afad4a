"""A session's folder, opened for reading."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from bci_app.config.settings import Settings
from bci_app.config.sources import validate
from bci_app.errors import BciError
from bci_app.store.documents import read_document
from bci_app.store.eeg import read_eeg
from bci_app.store.events import LogEvent, of_kind, read_log
from bci_app.store.subjects import MODEL_FILE
from drivers.recording import Event, Flicker, Recording
from drivers.source import Signal
from policies.typing.keys import Layout

VERSION = 2
"""Also that of the rules by which selections are made. A session is replayed under those of its own version."""
DESCRIPTION_FILE = "session.json"
BEFORE_THEY_EXISTED = {"self_train": False, "language_model": "ngram"}
"""How an older session ran, for the settings that it does not store."""


def swapped_model(folder: Path, number: int) -> Path:
    """The file of a model that the session in `folder` learned, and swapped in."""
    return folder / "models" / f"{number:05}.npz"


def is_session(path: Path) -> bool:
    return (path / DESCRIPTION_FILE).is_file()


@dataclass(frozen=True)
class Block:
    """A session's place in a study."""

    protocol: str
    name: str


@dataclass(frozen=True)
class Session:
    """A session as read from its folder. Its EEG is read only by `recording`."""

    folder: Path
    subject: str
    started: str
    task: str
    phrases: tuple[str, ...]
    layout: Layout
    """For SSVEP, the commands."""
    signal: Signal
    settings: Settings
    events: list[LogEvent]
    version: int
    software: str
    block: Block | None

    @classmethod
    def open(cls, folder: Path, *, events: bool = True) -> "Session":
        if not is_session(folder):
            inside = sorted(folder.glob(f"**/{DESCRIPTION_FILE}"))
            remedy = f"Did you mean {inside[-1].parent}?" if inside else "Check the path."
            raise BciError(f"{folder} is not a session: it has no {DESCRIPTION_FILE}. {remedy}")
        found = read_document(folder / DESCRIPTION_FILE, VERSION)
        try:
            device = found["device"]
            channels = tuple(map(str, device["channels"]))
            signal = Signal(
                str(folder), channels, float(device["rate_hz"]), bool(found["simulated"])
            )
            pages = tuple(tuple(map(str, page)) for page in found["layout"]["pages"])
            entries = tuple(map(str, found["layout"].get("entries", ())))
            layout = Layout(
                str(found["layout"]["name"]),
                pages,
                max(1, int(found["layout"]["columns"])),
                entries,
            )
            facts = (
                str(found["subject"]),
                str(found["started"]),
                str(found["task"]),
                tuple(map(str, found["phrases"])),
                layout,
            )
            block = (
                Block(str(found["protocol"]), str(found["block"])) if found.get("block") else None
            )
            settings = validate({**BEFORE_THEY_EXISTED, **found["settings"]})
        except (KeyError, TypeError, ValueError) as error:
            raise BciError(
                f"{folder / DESCRIPTION_FILE} is damaged ({error}). Restore it from a copy."
            ) from error
        log = read_log(folder / "events.jsonl") if events else []
        return cls(
            folder,
            *facts,
            signal,
            settings,
            log,
            found["format_version"],
            str(found.get("software", "")),
            block,
        )

    @property
    def model(self) -> Path | None:
        """The model that the session used or, for a calibration, made."""
        return self.folder / MODEL_FILE if (self.folder / MODEL_FILE).is_file() else None

    @property
    def swaps(self) -> dict[int, Path]:
        """The models that it learned, by the first selection that each decoded."""
        return {
            event["selection"]: swapped_model(self.folder, event["number"])
            for event in self.of_kind("model")
        }

    def of_kind(self, kind: str) -> list[LogEvent]:
        return of_kind(self.events, kind)

    def trials(self) -> list[tuple[LogEvent, LogEvent]]:
        """The start and the outcome of each SSVEP trial that ran to its end."""
        starts = {trial["selection"]: trial for trial in self.of_kind("trial")}
        return [(starts[outcome["selection"]], outcome) for outcome in self.of_kind("outcome")]

    def recording(self) -> Recording:
        eeg = read_eeg(self.folder, len(self.signal.channels))
        return Recording(self.signal, eeg.samples, eeg.times, self.shown())

    def shown(self) -> tuple[Event, ...]:
        """The flashes or trials. Onsets are when the light came, which is the device's offset after the flip."""
        targets = {prompt["selection"]: prompt["target"] for prompt in self.of_kind("prompt")}
        events, offset = [], self.settings.offset_seconds
        for flash in self.of_kind("flash"):
            target = targets[flash["selection"]]
            is_target = None if target is None else target in flash["symbols"]
            events.append(
                Event(
                    flash["time"] + offset,
                    flash["selection"],
                    tuple(flash["symbols"]),
                    is_target,
                    target,
                )
            )
        for trial, outcome in self.trials():
            labels = {
                "target": trial["target"],
                "state": trial["state"],
                "frequency_hz": trial["frequency"],
            }
            duration = outcome["time"] - trial["time"]
            events.append(
                Event(trial["time"] + offset, trial["selection"], duration=duration, **labels)
            )
        return (*events, *self._flickers(targets))

    def _flickers(self, targets: dict[int, str | None]) -> Iterator[Event]:
        """A c-VEP trial lasts until the last frame that is known."""
        frames = defaultdict[int, list[tuple[float, int]]](list)
        for event in self.of_kind("frames"):
            frames[event["selection"]] += event["shown"]
        for start in self.of_kind("flicker"):
            if shown := tuple(frames[number := start["selection"]]):
                flicker, target = (
                    Flicker(start["codes"], start["bits_per_second"], shown),
                    targets[number],
                )
                state = "attend" if target else None
                onset = start["time"] + self.settings.offset_seconds
                yield Event(
                    onset,
                    number,
                    target=target,
                    duration=shown[-1][0],
                    state=state,
                    flicker=flicker,
                )
