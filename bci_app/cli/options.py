"""Turning a function into a command, with a flag for each setting that it takes."""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from bci_app.cli import output
from bci_app.config.settings import Settings, flag_of, group_of
from bci_app.errors import EXPECTED, explain

Command = Callable[..., Any]
_LISTS = ("channels", "target", "nontarget", "names", "board_options", "frequencies_hz", "leds", "commands")


def command(*wanted: str, show: Callable[[Any], None] | None = None) -> Callable[[Command], Command]:
    """Give a function `--json` and the flags of some settings, named singly or by group.

    They reach it as `**settings`. What it returns is printed, and so is bad input, without a traceback.
    """

    def decorate(function: Command) -> Command:
        @wraps(function)
        def run(*, json: bool, **arguments: Any) -> None:
            output.show_notices()
            try:
                result = function(**arguments)
            except EXPECTED as error:
                output.show_error(explain(error))
                raise typer.Exit(1) from None
            except KeyboardInterrupt:
                output.show_error("Interrupted.")
                raise typer.Exit(130) from None
            if show and not json:
                show(result)
            else:
                output.show_result(result, json)

        own = [p for p in inspect.signature(function).parameters.values() if p.kind is not p.VAR_KEYWORD]
        added = [
            _option("json", bool, False, "--json", "Print the result as one JSON object."),
        ]
        added += bool(wanted) * [
            _option("preset", str | None, None, "--preset", "A paper's whole set-up; see docs/settings.md."),
            _option("config", Path | None, None, "--config", "A TOML file of settings, laid over the preset."),
            *(_setting(name) for name in Settings.model_fields if name in wanted or group_of(name) in wanted),
        ]
        run.__signature__ = inspect.Signature(own + added)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in own + added}
        return run

    return decorate


def _setting(name: str) -> inspect.Parameter:
    field = Settings.model_fields[name]
    kind: Any = str if name in _LISTS else tuple[float, float] if name == "momentum" else field.annotation
    flag, default = flag_of(name), field.default
    if kind is bool:
        flag = f"{flag}/--no-{flag[2:]}"
    shown = ("," if name in _LISTS else " ").join(map(str, default)) if isinstance(default, tuple) else str(default)
    meaning = f"{field.description}" + ("" if default is None or kind is bool else f" Default: {shown}.")
    return _option(name, kind | None, None, flag, meaning, group_of(name))


def _option(name: str, kind: Any, default: Any, flag: str, meaning: str, panel: str | None = None) -> inspect.Parameter:
    option = typer.Option(flag, help=meaning.replace("[", r"\["), rich_help_panel=panel, show_default=False)
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, option])
