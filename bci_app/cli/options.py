"""Turning a function into a command, with a flag for each setting that it takes."""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from bci_app.cli import output
from bci_app.cli.help import show_all_flags
from bci_app.config.settings import Settings, flag_of, group_of
from bci_app.errors import EXPECTED, explain, explaining_liblsl

Command = Callable[..., Any]
_PRESETS = "Presets and files of settings"
_COMMA_LISTS = (
    "channels",
    "target",
    "nontarget",
    "names",
    "board_options",
    "frequencies_hz",
    "leds",
    "commands",
)
"""The settings whose flag takes several values as one word, separated by commas."""
EXIT_INTERRUPTED = 130
"""The status by which shells report an end by Ctrl-C."""


def command(
    *wanted: str, everyday: str = "", show: Callable[[Any], None] | None = None
) -> Callable[[Command], Command]:
    """Give a function `--json`, and the flags of the `wanted` settings, named singly or by group.

    The settings reach the function as `**settings`, each None unless its flag was given. Its result
    is printed, by `show` if there is one. Bad input is reported without a traceback.

    `--help` lists the function's own parameters, the flags in `everyday` (separated by spaces), and
    the two lines under `Examples:` in its docstring. The other flags are left to `--help-all`.
    """

    def decorate(function: Command) -> Command:
        @wraps(function)
        def run(*, json: bool, help_all: bool, **arguments: Any) -> None:
            output.show_notices()
            try:
                with explaining_liblsl():
                    result = function(**arguments)
            except EXPECTED as error:
                output.show_error(explain(error))
                raise typer.Exit(1) from None
            except KeyboardInterrupt:
                output.show_error("Interrupted.")
                raise typer.Exit(EXIT_INTERRUPTED) from None
            if show and not json:
                show(result)
            else:
                output.show_result(result, json)

        # Typer builds the command's flags from this signature.
        parameters = _own_parameters(function) + _added_parameters(wanted)
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        run.everyday = everyday.split()  # type: ignore[attr-defined]
        return run

    return decorate


def _own_parameters(function: Command) -> list[inspect.Parameter]:
    """A function's parameters, without its `**settings`."""
    parameters = inspect.signature(function).parameters.values()
    return [parameter for parameter in parameters if parameter.kind is not parameter.VAR_KEYWORD]


def _added_parameters(wanted: tuple[str, ...]) -> list[inspect.Parameter]:
    """The flags of the `wanted` settings and groups, then those that all commands share."""
    added = [
        _setting_option(name)
        for name in Settings.model_fields
        if name in wanted or group_of(name) in wanted
    ]
    if wanted:
        preset_help = "A paper's whole set-up; see docs/settings.md."
        config_help = "A TOML file of settings, over the preset."
        added.append(_option("preset", str, "--preset", preset_help, _PRESETS))
        added.append(_option("config", Path, "--config", config_help, _PRESETS))
    added.append(_option("json", bool, "--json", "Print the result as one JSON object."))
    added.append(
        _option("help_all", bool, "--help-all", "List every flag.", "Help", show_all_flags)
    )
    return added


def _setting_option(name: str) -> inspect.Parameter:
    """The flag for one field of `Settings`, with the field's description and default as help."""
    field = Settings.model_fields[name]
    kind = _flag_type(name)
    flag = flag_of(name)
    meaning = str(field.description)
    if kind is bool:
        flag = f"{flag}/--no-{flag.removeprefix('--')}"
    elif field.default is not None:
        meaning += f" Default: {_as_typed(name, field.default)}."
    return _option(name, kind, flag, meaning, group_of(name))


def _flag_type(name: str) -> Any:
    """The type that Typer is to parse a setting's flag as."""
    if name in _COMMA_LISTS:
        return str
    if name == "momentum":  # Typer cannot read the constrained floats of its annotation.
        return tuple[float, float]
    return Settings.model_fields[name].annotation


def _as_typed(name: str, value: object) -> str:
    """A setting's value as it would be typed after its flag."""
    if not isinstance(value, tuple):
        return str(value)
    separator = "," if name in _COMMA_LISTS else " "
    return separator.join(str(part) for part in value)


def _option(
    name: str, kind: Any, flag: str, meaning: str, group: str = "", callback: Any = None
) -> inspect.Parameter:
    """Make a keyword parameter that Typer reads as a flag.

    It is None unless the flag is given, so that a preset's value can stand.
    """
    option = typer.Option(
        flag, help=meaning, rich_help_panel=group, callback=callback, is_eager=bool(callback)
    )
    annotation = Annotated[kind | None, option]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )
