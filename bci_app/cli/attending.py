"""The operator at the terminal, while something flashes."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import bci_app
from bci_app.cli import output
from bci_app.cli.keys import TerminalKeys


def attend(run: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    """Run with the operator at the terminal: their keys, their word on screening, and a progress bar."""
    controls = bci_app.Controls()
    keys = TerminalKeys(controls)

    def ask(subject: str) -> bool:
        keys.release()
        question = f"Flicker can trigger seizures. Has {subject} been screened for photosensitive epilepsy? [y/N] "
        output.stderr.print(question, end="", markup=False)
        answer = ""
        with suppress(EOFError):
            answer = input()
        keys.listen()
        return answer.strip().lower() in ("y", "yes")

    if options.get("screened") is False:
        options["screened"] = ask
    keys.listen()
    try:
        with output.progress_bars() as progress:
            return run(*arguments, controls=controls, progress=progress, **options)
    finally:
        keys.release()
