"""One call of the public API, in a process of its own, so that nothing the page does can delay it."""

import gc
import inspect
import logging
import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict
from typing import Any

import bci_app
from bci_app.console.page_words import for_the_page
from bci_app.console.watching import traces_of
from bci_app.errors import BciError
from bci_app.live.controls import Controls, Heard

_ACTIONS: dict[str, Callable[[Controls], None]] = {
    "pause": Controls.pause,
    "resume": Controls.resume,
    "stop": Controls.stop,
    "answer": Controls.answer,
    "success": lambda controls: controls.feedback(True),
    "failure": lambda controls: controls.feedback(False),
}


class Worker:
    """`news` holds the latest of each kind that the call has told: progress, signal, result or error."""

    def __init__(self, function: str, arguments: dict[str, Any]) -> None:
        self.function = function
        self.news: dict[str, Any] = {}
        self.notices: deque[dict[str, Any]] = deque(maxlen=50)
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        self._process = context.Process(
            target=_work, args=(theirs, function, arguments), name=function
        )
        self._process.start()
        theirs.close()
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()

    @property
    def is_busy(self) -> bool:
        return self._listener.is_alive()

    def send(self, action: str | Heard) -> None:
        with suppress(OSError):  # It has just ended.
            self._pipe.send(action)

    def stop(self) -> None:
        """Return once it has saved its work and let go of the device."""
        self.send("stop")
        self._listener.join()

    def _listen(self) -> None:
        with suppress(EOFError, OSError), self._pipe:
            while True:
                kind, content = self._pipe.recv()
                if kind == "notice":
                    self.notices.append(content)
                else:
                    self.news[kind] = content
        self._process.join()
        if "result" not in self.news:
            self.news.setdefault(
                "error", "The run's process died. What it recorded is in its session."
            )


def _work(pipe: Any, function: str, arguments: dict[str, Any]) -> None:
    controls, lock = Controls(), threading.Lock()

    def tell(kind: str, content: object) -> None:
        with lock, suppress(OSError):
            pipe.send((kind, content))

    def obey() -> None:
        with suppress(EOFError, OSError):
            while True:
                action = pipe.recv()
                controls.hear(action.words) if isinstance(action, Heard) else _ACTIONS[action](
                    controls
                )
        controls.stop()  # The console has gone, and with it the operator's stop button.

    class Notices(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            tell(
                "notice",
                {
                    "warning": record.levelno >= logging.WARNING,
                    "text": for_the_page(record.getMessage()),
                },
            )

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: controls.stop())
    os.dup2(2, 1)
    logging.getLogger().addHandler(Notices())
    logging.getLogger("bci_app").setLevel(logging.INFO)
    threading.Thread(target=obey, daemon=True).start()
    if function == "check":
        arguments["watch"] = lambda checked, recent: tell(
            "signal", traces_of(checked.channels, checked.rate, recent, checked.silent_seconds)
        )
    call = getattr(bci_app, function)
    extras = {
        "controls": controls,
        "progress": lambda label, share: tell("progress", {"label": label, "share": share}),
    }
    arguments |= {
        name: extra for name, extra in extras.items() if name in inspect.signature(call).parameters
    }
    try:
        tell("result", asdict(call(**arguments)))
    except BciError as error:
        tell("error", for_the_page(str(error)))
    gc.freeze()  # Or the page would wait half a second for the last collection.
