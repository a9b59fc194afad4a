"""Settling each block of a protocol, and refusing whatever can be known to be wrong before the first flash."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from bci_app.api._model_choice import check_own_code, latest_model
from bci_app.api._running import display_setup, run_settings
from bci_app.api.train import check_decoding
from bci_app.config.parts import DisplayChoice
from bci_app.config.settings import Settings
from bci_app.config.sources import by_field, merge
from bci_app.errors import EXPECTED, BciError, explain
from bci_app.paradigms.registry import PARADIGMS, names_for, paradigm_named, resolve
from bci_app.progress import silent
from bci_app.speller.language.choice import settled
from bci_app.store.preferences import Preferences
from bci_app.store.subjects import Subject
from bci_app.study.protocol import BlockPlan, StudyProtocol
from bci_app.user_code import names_code


def checked_settings(
    study: StudyProtocol, subject: str, flags: dict[str, Any]
) -> dict[str, dict[str, Any]]:
    """Each block's, by its name. A block that names no paradigm takes that of the last calibration above it."""
    given: dict[str, dict[str, Any]] = {}
    chosen: dict[str, Settings] = {}
    calibrated: list[str] = []
    for number, block in enumerate(study.blocks):
        with _naming(study, block):
            own = given[block.name] = (
                _by_field(study.settings) | _by_field(flags) | _by_field(block.settings)
            )
            own["condition"] = block.condition or own.get("condition")
            if isinstance(own.get("seed"), int):  # Or every block would have the same flashes.
                own["seed"] += number
            person = Subject(resolve(own, {"paradigm": _able(block.task)[0]}).home, subject)
            if block.task != "calibrate" and "paradigm" not in merge(own):
                own["paradigm"] = _paradigm_for(block.task, person, calibrated)
            chosen[block.name] = _check_block(block, person, own)
            if block.task == "calibrate":
                calibrated.append(chosen[block.name].paradigm)
    for order in study.orders():
        own_code: dict[str, str] = {}  # Of the model that each paradigm has by then.
        for block in order:
            settings = chosen[block.name]
            paradigm, classifier = settings.paradigm, settings.classifier
            if block.task == "calibrate":
                own_code[paradigm] = (
                    classifier.rpartition(":")[2] if names_code("classifier", classifier) else ""
                )
                continue
            with _naming(study, block):
                if paradigm not in own_code:
                    own_code[paradigm] = latest_model(
                        Subject(settings.home, subject), [paradigm]
                    ).model.own_code
                check_own_code(own_code[paradigm], given[block.name])
    return given


def _paradigm_for(task: str, person: Subject, calibrated: list[str]) -> str:
    able, usual = names_for(task), Preferences(person).settings().get("paradigm")
    if earlier := [paradigm for paradigm in calibrated if paradigm in able]:
        return earlier[-1]
    return str(usual if usual in able else latest_model(person, able).model.spec.paradigm)


def _check_block(block: BlockPlan, person: Subject, given: dict[str, Any]) -> Settings:
    able = _able(block.task)
    chosen = run_settings(given, {"paradigm": able[0]} | Preferences(person).settings())
    if chosen.paradigm not in able:
        raise BciError(f"The task {block.task} needs the paradigm {' or '.join(able)}.")
    if (block.task == "copy") != bool(block.phrases):
        raise BciError(
            "A block that copies needs phrases, as a list or a file, and no other block has any."
        )
    if not chosen.device:
        raise BciError("No device was named. Give --device.")
    if (block.task == "spell" or chosen.free) and not (chosen.selections or chosen.device == "sim"):
        raise BciError("A free block needs an end. Give it selections.")
    check_decoding(chosen)
    display_setup(chosen, chosen.part(DisplayChoice))
    chosen = settled(chosen)[0] if block.task in ("copy", "spell") else chosen
    paradigm_named(chosen.paradigm).job(
        task=block.task, subject=person, settings=chosen, progress=silent, phrases=block.to_copy
    ).check()
    return chosen


def _able(task: str) -> list[str]:
    return list(PARADIGMS) if task == "calibrate" else names_for(task)


def _by_field(values: dict[str, Any]) -> dict[str, Any]:
    sources = {name: value for name, value in values.items() if name in ("preset", "config")}
    return sources | by_field(
        {name: value for name, value in values.items() if name not in sources}, ""
    )


@contextmanager
def _naming(study: StudyProtocol, block: BlockPlan) -> Iterator[None]:
    try:
        yield
    except EXPECTED as error:
        raise BciError(f"In the block {block.name!r} of {study.name}: {explain(error)}") from None
