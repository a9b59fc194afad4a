"""Holding a run while a fault lasts, so that the subject does not work for nothing."""

from bci_app.errors import BciError
from bci_app.live.clock import now
from bci_app.live.connections import Connections
from bci_app.live.operator.alarm import Alarm
from bci_app.live.operator.notices import Notices
from bci_app.live.recorder import Recorder
from bci_app.live.stage import Stage

SILENCE_SECONDS = 1.5
"""An amplifier that sends nothing for this long is taken to be gone."""
CALL_SECONDS = 60.0
"""After a fault has lasted this long the alarm sounds, since a subject who is held cannot call."""
GIVE_UP_SECONDS = 120.0
"""After a fault has lasted this long the run ends, unless it waits for the alarm's answer."""

Troubles = dict[str, str | None]
"""For each reason to hold a run: what is wrong and what to check, or None if all is well."""


class Supervisor:
    """Holds the run at a fault, calls for help if the fault lasts, and in the end gives up.

    If it `waits_for_answer`, it does not give up while the alarm is unanswered.
    A new kind of hold is an entry in `_find_troubles`, and one in the stage's `HOLDS`.
    """

    def __init__(
        self,
        connections: Connections,
        recorder: Recorder,
        stage: Stage,
        alarm: Alarm,
        notices: Notices,
        *,
        waits_for_answer: bool,
    ) -> None:
        self._connections = connections
        self._recorder = recorder
        self._stage = stage
        self._alarm = alarm
        self._notices = notices
        self._waits_for_answer = waits_for_answer
        self._faulty_since = now()
        self._has_called = False

    def check(self) -> None:
        """Look for faults once, and act on them. Raises if the run cannot go on."""
        failure = self._connections.writer.failure or self._notices.failure
        if failure:
            raise failure
        troubles = self._find_troubles()
        self._prepare_for_recovery(troubles)
        self._update_holds(troubles)
        present = [trouble for trouble in troubles.values() if trouble]
        if present:
            self._escalate(present[0])
        else:
            self._faulty_since = now()
            self._has_called = False

    def _find_troubles(self) -> Troubles:
        troubles: Troubles = {"signal": None}
        if self._recorder.silent_seconds > SILENCE_SECONDS:
            name = self._connections.feed.signal.name
            troubles["signal"] = f"No EEG is coming from {name}. Check its power and link."
        troubles |= self._recorder.watch.troubles()
        lights = self._connections.lights
        troubles["leds"] = lights.trouble if lights else None
        return troubles

    def _prepare_for_recovery(self, troubles: Troubles) -> None:
        """Make sure that the signal watch can tell when the EEG is sound again."""
        if troubles["signal"] or troubles["channels"]:
            self._recorder.watch.forget_epochs()
        elif troubles["noise"]:
            # Nothing flashes in a hold, so epochs are cut just to see whether it is over.
            self._recorder.expect(None, now())

    def _update_holds(self, troubles: Troubles) -> None:
        """Begin a hold for each new trouble, and end the hold of each that has gone."""
        is_all_well = not any(troubles.values())
        for reason, trouble in troubles.items():
            is_held = reason in self._stage.holds
            if trouble and not is_held:
                self._notices.warn(f"{trouble} The run waits.")
                self._stage.hold(reason, trouble)
            elif is_held and not trouble:
                if is_all_well:
                    self._notices.tell("That is mended, and the run goes on.")
                self._stage.release(reason)

    def _escalate(self, trouble: str) -> None:
        """Sound the alarm or end the run, if the fault has lasted long enough for that."""
        faulty_seconds = now() - self._faulty_since
        if faulty_seconds > CALL_SECONDS and not self._has_called:
            self._has_called = True
            self._alarm.sound("hold")
        elif self._has_called and self._alarm.is_on and self._waits_for_answer:
            self._faulty_since = now() - CALL_SECONDS  # Whoever comes has a minute to mend it.
        elif faulty_seconds > GIVE_UP_SECONDS:
            raise BciError(f"{trouble} That has lasted at least {GIVE_UP_SECONDS:g} s.")
