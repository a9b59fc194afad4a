"""A serial port with something behind it."""

import os
import select
import threading
from contextlib import contextmanager

import pytest

from drivers.leds.virtual import VirtualBox


@contextmanager
def serial_device(link, answer):
    """`link` names a pseudo-terminal, on which each line gets the bytes that `answer` makes of it."""
    ours, theirs = pytest.importorskip("pty").openpty()
    pytest.importorskip("tty").setraw(theirs)
    link.symlink_to(os.ttyname(theirs))
    done = threading.Event()

    def serve():
        unread = b""
        while not done.is_set():
            if select.select([ours], [], [], 0.02)[0]:
                *lines, unread = (unread + os.read(ours, 256)).split(b"\n")
                os.write(ours, b"".join(answer(line.decode()) for line in lines if line))

    server = threading.Thread(target=serve)
    server.start()
    try:
        yield str(link)
    finally:
        done.set()
        server.join()
        link.unlink()
        os.close(ours)
        os.close(theirs)


@contextmanager
def plugged_in(link):
    box = VirtualBox()
    with serial_device(link, lambda line: box.answer(line).encode() + b"\r\n"):
        yield box
