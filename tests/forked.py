"""The `bci` command in a process that is forked from one that has done its imports, which take seconds."""

import multiprocessing
import os
import subprocess
import sys
import tempfile
from pathlib import Path

CAN_FORK = sys.platform == "linux"
PRELOADED = ["bci_app.api.copy", "bci_app.api.simulate", "bci_app.api.export", "bci_app.reporting.page", "tests.forked"]
STREAMS = "stdin", "stdout", "stderr"


def run_forked(command, input, cwd=None):
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(PRELOADED)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "stdin").write_text(input, "utf-8")
        process = context.Process(target=_main, args=(command, folder, cwd or Path.cwd(), dict(os.environ)))
        process.start()
        try:
            process.join()
        finally:
            process.kill()
        output = (Path(folder, name).read_text("utf-8") for name in STREAMS[1:])
        return subprocess.CompletedProcess(command, process.exitcode, *output)


def _main(command, folder, cwd, environment):
    from bci_app.cli import main

    for number, name in enumerate(STREAMS):
        os.dup2(os.open(Path(folder, name), os.O_RDWR | os.O_CREAT), number)
    os.environ.clear()
    os.environ |= environment
    os.chdir(cwd)
    sys.argv, sys.stdin = command, os.fdopen(0, encoding="utf-8")
    main()
