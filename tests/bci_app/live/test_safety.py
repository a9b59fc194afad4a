"""Nothing that can block may keep the lights on, or cost the run a sample or a slot."""

import threading
import time

import numpy as np
import pytest

import bci_app
from bci_app.live.loop import Loop
from bci_app.store import eeg, writer
from bci_app.store.session import Session
from drivers.leds.lights import Lights
from stimuli import presenter
from stimuli.messages import Halt, Heartbeat, Scene, Setup
from tests.standins.leds import plugged_in
from tests.support import logged, under_way, wait_for


def stall_the_disk(monkeypatch):
    """Writes wait until the returned event is set."""
    answering, append = threading.Event(), writer.append
    for module in (writer, eeg):
        monkeypatch.setattr(
            module, "append", lambda *content: answering.wait(60) and append(*content)
        )
    return answering


def test_a_stalled_disk_and_a_blocked_callback_stop_neither_flashes_nor_samples(
    simulated, monkeypatch
):
    released, shown, expect = threading.Event(), [], Loop.expect
    monkeypatch.setattr(Loop, "expect", lambda *call: shown.append(call) or expect(*call))
    quick = simulated | {"fast": False, "display": "none", "flashes": 3, "pause": 0, "flash": 0.1}
    quick["idle_detection"] = (
        False  # Or three selections of nothing could end the run before the flashes awaited.
    )
    with under_way(
        bci_app.copy, "abcdefgh", "s", progress=lambda *_: released.wait(60), **quick
    ) as (folder, _):
        answering, before = stall_the_disk(monkeypatch), len(shown)
        wait_for(lambda: len(shown) > before + 6)
        assert len(logged(folder, "flash")) < len(shown)
        answering.set()
        released.set()
    assert len(logged(folder, "flash")) == len(shown)
    assert np.diff(Session.open(folder).recording().times).max() < 0.004
    assert bci_app.replay(folder).identical


def test_the_leds_go_dark_while_the_loop_hangs_and_at_a_stop_that_it_cannot_hear(
    tmp_path, monkeypatch
):
    running, emit, controls = threading.Event(), Loop.emit, bci_app.Controls()
    running.set()
    monkeypatch.setattr(
        Loop, "emit", lambda *call, **fields: running.wait(60) and emit(*call, **fields)
    )
    setup = {
        "paradigm": "ssvep",
        "device": "sim",
        "display": "none",
        "pause": 0,
        "home": tmp_path,
        "report": False,
    }
    with plugged_in(tmp_path / "port") as box:
        more = {"leds": str(tmp_path / "port"), "controls": controls}
        run = threading.Thread(target=bci_app.calibrate, args=("s",), kwargs=setup | more)
        run.start()
        try:
            wait_for(lambda: box.lit)
            running.clear()
            controls.feedback(True)  # Logging this hangs the loop.
            wait_for(lambda: not box.lit, 10)
            running.set()
            wait_for(lambda: box.lit)
            monkeypatch.setattr(Lights, "_lease_seconds", property(lambda _: 600), raising=False)
            wait_for(
                lambda: len(logged(next(tmp_path.glob("s/*_calibrate")), "trial")) == 2
            )  # The dark one, again.
            time.sleep(0.3)
            running.clear()
            controls.stop()
            wait_for(lambda: not box.lit, 10)
        finally:
            running.set()
            controls.stop()
            run.join()


def test_the_screen_stops_flickering_without_a_heartbeat_and_for_good_at_a_halt(monkeypatch):
    class Pipe:
        """Sends the next command whenever the flicker has done what the last should have made it do."""

        def __init__(self):
            self.script = [
                (False, Scene(lights=(12.0,), flickers=True, flashing=True)),
                (True, None),
            ]
            self.script += [
                (False, Heartbeat()),
                (True, Halt()),
                (False, Heartbeat()),
                (False, EOFError),
            ]
            self.frames = []

        def poll(self):
            assert len(self.frames) < 600, self.script
            if self.frames and self.frames[-1] == self.script[0][0] and self.script[0][1] is None:
                del self.script[0]
            return bool(self.frames) and self.frames[-1] == self.script[0][0]

        def recv(self):
            self.frames.clear()
            if (command := self.script.pop(0)[1]) is EOFError:
                raise EOFError
            return command

        def send(self, report):
            pass

    pipe = Pipe()
    monkeypatch.setattr(
        presenter.NoScreen, "show", lambda _, scene, lit, glow: pipe.frames.append(bool(glow))
    )
    with pytest.raises(EOFError):
        presenter.present(pipe, Setup("none", 0, 0.2, 0.1))


def test_words_that_were_not_spoken_are_shown_as_such(simulated, monkeypatch, tmp_path, caplog):
    (tmp_path / "two.toml").write_text('rows = ["a [speak]"]')
    monkeypatch.setattr("shutil.which", lambda name: None)
    live = simulated | {
        "fast": False,
        "display": "none",
        "pause": 0,
        "gap": 1,
        "sim_strength": 2,
        "language": "none",
    }
    typed = bci_app.spell("s", layout=str(tmp_path / "two.toml"), sim_text="a[speak]a", **live)
    assert "no speech program" in logged(typed.session, "speech_failed")[0]["reason"]
    assert "That was not spoken" in [
        scene.get("notice") for scene in logged(typed.session, "scene")
    ]
    assert "were not spoken" in caplog.text


def test_a_program_that_holds_the_text_file_does_not_end_the_run(simulated, monkeypatch):
    refusals, write_whole = [PermissionError(13, "In use")] * 3, writer.write_whole

    def in_use_at_first(*arguments, **options):
        if refusals:
            raise refusals.pop()
        write_whole(*arguments, **options)

    monkeypatch.setattr(writer, "write_whole", in_use_at_first)
    typed = bci_app.copy("hi you", "s", **simulated)
    assert (typed.complete, (typed.session / "text.txt").read_text().strip()) == (True, "hi you")
