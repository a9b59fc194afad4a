"""What a release has promised. Entries and files here are added to, and never changed."""

import dataclasses
import inspect
import json
import typing
from pathlib import Path

import pytest
import typer

import bci_app
from bci_app.cli import app
from bci_app.config.settings import Settings
from bci_app.config.sources import PRESETS, PROFILES
from bci_app.speller.planning.planners import POLICIES
from bci_app.store.subjects import Subject

HERE = Path(__file__).parent


def surface():
    """Every name that a program may rely on. A positional parameter comes with its place."""
    names = {f"setting {name}" for name in Settings.model_fields} | {f"policy {name}" for name in POLICIES}
    names |= {f"{folder.name} {path.stem}" for folder in (PRESETS, PROFILES) for path in folder.glob("*.toml")}
    for command in typer.main.get_command(app).commands.values():
        names |= {f"bci {command.name} {flag}" for each in command.params for flag in each.opts + each.secondary_opts}
    for name in bci_app.__all__:
        public = getattr(bci_app, name)
        names.add(name)
        if inspect.isclass(public):
            names |= {f"{name}.{member}" for member in vars(public) if not member.startswith("_") and member != "of"}
            continue
        for place, parameter in enumerate(inspect.signature(public).parameters.values()):
            positional = f" at {place}" * (parameter.kind is parameter.POSITIONAL_OR_KEYWORD)
            names.add(f"{name}({parameter.name}{positional})")
        returned = inspect.signature(public).return_annotation
        for result in filter(dataclasses.is_dataclass, typing.get_args(returned) or [returned]):
            names |= {f"{name}() -> {field.name}" for field in dataclasses.fields(result)}
    return names


def test_the_public_api_commands_and_flags_are_exactly_those_that_are_pinned():
    pinned = set((HERE / "surface.txt").read_text().splitlines())
    assert not pinned - surface(), "these were promised, and are gone"
    assert not surface() - pinned, "these are new: pin them in surface.txt, if they are meant to last"


@pytest.mark.parametrize(("task", "text"), [("copy", "hi"), ("control", "left right")])
def test_a_session_and_model_of_version_1_replay_report_and_export(task, text, tmp_path):
    (session,) = Subject(HERE, "version-1").sessions(task)
    assert json.loads((session / "session.json").read_text())["format_version"] == 1
    replayed = bci_app.replay(session)
    assert (replayed.text, replayed.identical) == (text, True)
    assert bci_app.report(session, tmp_path / "report.html").verdict
    assert bci_app.replay(bci_app.export(session, tmp_path, format="fif").recording).text == text


def test_a_subject_file_of_version_1_keeps_its_screening():
    assert Subject(HERE, "version-1").screened
