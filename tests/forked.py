"""The `bci` command in a process that is forked from one that has done its imports, which take seconds."""

import multiprocessing
import os
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

PRELOADED = [
    "bci_app.api.copy",
    "bci_app.api.export",
    "bci_app.console.server",
    "bci_app.cli.live",
    "tests.forked",
]


def can_fork(options):
    """Whether `subprocess.Popen`'s options allow it. Other variables than DISPLAY may be read at import."""
    changed = {name for name, _ in options.get("env", os.environ).items() ^ os.environ.items()}
    return sys.platform == "linux" and set(options) <= {"cwd", "env"} and changed <= {"DISPLAY"}


class Forked:
    """As much of `subprocess.Popen` as the tests use, with a pipe of text for each stream."""

    def __init__(self, command, cwd=None, env=None):
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload(PRELOADED)
        ours, theirs = zip(
            context.Pipe(duplex=False)[::-1],
            *(context.Pipe(duplex=False) for _ in "12"),
            strict=True,
        )
        self._process = context.Process(
            target=_main, args=(command, theirs, cwd or Path.cwd(), dict(env or os.environ))
        )
        self._process.start()
        self.pid, self.kill, self.terminate = (
            self._process.pid,
            self._process.kill,
            self._process.terminate,
        )
        self.stdin, self.stdout, self.stderr = (
            os.fdopen(os.dup(end.fileno()), mode, encoding="utf-8")
            for end, mode in zip(ours, "wrr", strict=True)
        )
        for end in (*ours, *theirs):
            end.close()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for stream in (self.stdin, self.stdout, self.stderr):
            stream.close()
        self.wait()

    @property
    def returncode(self):
        return self._process.exitcode

    def poll(self):
        return self.returncode

    def send_signal(self, number):
        os.kill(self.pid, number)

    def communicate(self, input=""):
        with self.stdin:
            self.stdin.write(input)
        with ThreadPoolExecutor(1) as pool:
            printed = pool.submit(self.stdout.read)
            try:
                complaints = self.stderr.read()
                self.wait()
            finally:
                self.kill()
        return printed.result(), complaints

    def wait(self):
        self._process.join()
        return self.returncode


def _main(command, streams, cwd, environment):
    from joblib.externals.loky import get_reusable_executor

    from bci_app.cli import main

    for number, stream in enumerate(streams):
        os.dup2(stream.fileno(), number)
        stream.close()
    os.environ.clear()
    os.environ |= environment
    os.chdir(cwd)
    sys.argv, sys.stdin = command, os.fdopen(0, encoding="utf-8")
    try:
        main()
    finally:
        get_reusable_executor(reuse=True).shutdown()  # An ordinary exit does that.
