"""A session as one row of a table. No EEG is read."""

import json
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from bci_app.errors import EXPECTED, explain
from bci_app.offline.commands import control_result
from bci_app.speller.results.metrics import typing_result
from bci_app.store.cache import read_arrays
from bci_app.store.events import skim_log
from bci_app.store.notes import read_notes
from bci_app.store.session import Session


@dataclass(frozen=True, kw_only=True)
class Row:
    """A figure is None where the task has none. A session that cannot be read has only its place and `trouble`."""

    subject: str
    session: Path
    started: str | None = None
    task: str | None = None
    paradigm: str | None = None
    policy: str | None = None
    language_model: str | None = None
    protocol: str | None = None
    block: str | None = None
    condition: str | None = None
    simulated: bool | None = None
    ended: str | None = None
    """done, stopped, failed or cut off."""
    auc: float | None = None
    accuracy: float | None = None
    correct_chars_per_minute: float | None = None
    bits_per_minute: float | None = None
    selections: int | None = None
    flashes: int | None = None
    seconds: float | None = None
    text: str | None = None
    notes: str = ""
    trouble: str | None = None


def row_of(folder: Path, auc_by_decoder: Callable[[Path], float]) -> Row:
    try:
        session = replace(
            Session.open(folder, events=False), events=skim_log(folder / "events.jsonl")
        )
        settings, block = session.settings, session.block
        return Row(
            subject=session.subject,
            session=folder,
            started=session.started,
            task=session.task,
            paradigm=settings.paradigm,
            policy=settings.policy,
            protocol=block.protocol if block else None,
            block=block.name if block else None,
            condition=settings.condition,
            simulated=session.signal.simulated,
            ended=next((str(event["reason"]) for event in session.of_kind("end")), "cut off"),
            notes=read_notes(folder),
            **_figures(session, auc_by_decoder),
        )
    except EXPECTED as error:
        return Row(subject=folder.parent.name, session=folder, trouble=explain(error))
    except (KeyError, TypeError, ValueError, IndexError) as error:
        return Row(
            subject=folder.parent.name,
            session=folder,
            trouble=f"The log of {folder} is damaged ({error}).",
        )


def _figures(session: Session, auc_by_decoder: Callable[[Path], float]) -> dict[str, Any]:
    if session.task == "calibrate":
        return {
            "auc": (_stated_auc(session.model) or auc_by_decoder(session.model))
            if session.model
            else None
        }
    if session.task == "control":
        result, seconds = (
            control_result(session),
            sum(end["time"] - start["time"] for start, end in session.trials()),
        )
        return {
            "accuracy": result.accuracy,
            "selections": result.trials,
            "seconds": seconds,
            "text": " ".join(result.commands),
        }
    names = "language_model accuracy correct_chars_per_minute bits_per_minute selections flashes seconds text".split()
    typed = vars(typing_result(session))
    return {name: typed[name] for name in names}


def _stated_auc(model: Path) -> float | None:
    """Loading the decoders takes seconds, so that is left for the models that say it in no plainer way."""
    arrays = read_arrays(model, "description", "held_out_scores", "held_out_labels") or {
        "description": "{}"
    }
    if (stated := json.loads(str(arrays["description"])).get("auc")) is not None:
        return float(stated)
    if "held_out_labels" in arrays:
        scores, labels = arrays["held_out_scores"], arrays["held_out_labels"]
        others = np.sort(scores[~labels])
        return float(
            np.mean([others.searchsorted(scores[labels], side) for side in ("left", "right")])
            / len(others)
        )
    return None
