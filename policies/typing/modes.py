"""The keyboard's modes: what each one shows, and which key leads from one to another.

    from          key                           to
    any           call, type                    Confirming
    Typing        pause                         Paused
    Typing        none, if there is a standby   Standby
    Paused        the last one to resume        Typing
    Paused        any other                     Paused
    Confirming    confirm, cancel               Typing, or the pause that it interrupted
    Confirming    none                          that pause; or else as from Typing
    Standby       wake                          Typing

To add a mode, subclass `Mode`, and give `next_mode` a way into it and a way out.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from policies.typing import keys as k
from policies.typing.keys import Keys, Layout

RESUME_KEYS = ("r", "u", "n")
"""The keys that end a pause, on a layout that has them."""
RESUME_ODDS = 10_000
"""Keys picked by chance from the whole page end a pause no more than once in this many tries."""
RESUME_LENGTHS = range(3, 20)
"""The numbers of keys that it may take to end a pause."""
LARGE_PAGE_KEYS = 20
"""A page with more keys than this has room to spread the keys that end a pause."""


class Mode(ABC):
    """A state of the keyboard. It never changes; `next_mode` gives the one that follows."""

    keys_act: ClassVar[bool] = True
    """Whether a key edits the text and turns the page, besides changing the mode."""

    @abstractmethod
    def keys_shown(self, page: Keys, layout: Layout) -> Keys:
        """The keys on the screen while `page` is open. A call must stay within reach."""

    def expects_rest(self, shown: Keys) -> bool:
        """Whether the subject is probably attending to none of the keys that are `shown`."""
        return False


@dataclass(frozen=True)
class Typing(Mode):
    """The whole page is on offer."""

    def keys_shown(self, page: Keys, layout: Layout) -> Keys:
        return page


@dataclass(frozen=True)
class Paused(Mode):
    """The subject has asked for a break, and nothing is typed until they end it."""

    keys_act = False

    to_resume: Keys
    """The keys that they have yet to select to end the pause, in order."""

    def keys_shown(self, page: Keys, layout: Layout) -> Keys:
        sequence = resume_sequence(layout)
        return _with_call([key if key in sequence else k.EMPTY for key in page], layout)

    def expects_rest(self, shown: Keys) -> bool:
        """Rest is expected while there are as many keys left to select as are shown for that."""
        return len(self.to_resume) == sum(key not in (k.EMPTY, k.CALL) for key in shown)

    def after(self, key: str, layout: Layout) -> Mode:
        """The mode after `key`. A wrong key starts the sequence again."""
        sequence = resume_sequence(layout)
        if key == self.to_resume[0]:
            left = self.to_resume[1:]
        elif key == sequence[0]:
            left = sequence[1:]
        else:
            left = sequence
        return Paused(left) if left else Typing()


@dataclass(frozen=True)
class Confirming(Mode):
    """The subject is asked whether they meant `key`, with the two answers far apart."""

    key: str
    pause: Paused | None
    """The pause that the question interrupted, which goes on afterwards."""

    def keys_shown(self, page: Keys, layout: Layout) -> Keys:
        left = _start_of_middle_row(layout)
        right = left + max(1, layout.columns - 1)
        if page[left] == self.key:  # A gaze that lingers must not confirm.
            answers = {left: k.CANCEL, right: k.CONFIRM}
        else:
            answers = {left: k.CONFIRM, right: k.CANCEL}
        keys = [answers.get(place, k.EMPTY) for place in range(len(page))]
        return tuple(keys) if self.key == k.CALL else _with_call(keys, layout)


@dataclass(frozen=True)
class Standby(Mode):
    """The subject seems to rest, so one key in the middle waits to wake the keyboard."""

    def keys_shown(self, page: Keys, layout: Layout) -> Keys:
        keys = [k.EMPTY] * len(page)
        keys[_start_of_middle_row(layout) + (layout.columns - 1) // 2] = k.WAKE
        return _with_call(keys, layout)

    def expects_rest(self, shown: Keys) -> bool:
        return True


def next_mode(mode: Mode, key: str, layout: Layout, *, has_standby: bool) -> Mode:
    """The mode that follows `mode` when `key` is pressed. EMPTY stands for no key."""
    if key in k.CONFIRMED:
        return Confirming(key, _pause_in(mode))
    if isinstance(mode, Paused):
        return mode.after(key, layout)
    if key == k.PAUSE:
        return Paused(resume_sequence(layout))
    if isinstance(mode, Confirming) and mode.pause is not None:
        return mode.pause
    if key == k.EMPTY and has_standby:
        return Standby()
    return Typing()


def resume_sequence(layout: Layout) -> Keys:
    """The keys that end a pause, in order. The fewer keys a layout has, the more it takes."""
    keys = [key for key in layout.pages[0] if key not in (k.EMPTY, *k.SLOTS, *k.CONFIRMED)]
    if set(RESUME_KEYS) <= set(keys):
        cycle = list(RESUME_KEYS)
    elif k.CALL in layout.keys and len(keys) > LARGE_PAGE_KEYS:
        cycle = keys[1 :: len(keys) // len(RESUME_KEYS)]
    else:
        cycle = keys
    long_enough = (length for length in RESUME_LENGTHS if len(keys) ** length >= RESUME_ODDS)
    length = next(long_enough, RESUME_LENGTHS[0])
    return tuple(cycle[index % len(cycle)] for index in range(length))


def _pause_in(mode: Mode) -> Paused | None:
    """The pause that is under way in `mode`, even if a question has interrupted it."""
    if isinstance(mode, Confirming):
        return mode.pause
    return mode if isinstance(mode, Paused) else None


def _start_of_middle_row(layout: Layout) -> int:
    rows, columns = layout.shape
    return (rows - 1) // 2 * columns


def _with_call(keys: list[str], layout: Layout) -> Keys:
    """`keys`, with the call key in the last empty cell if the layout has such a key."""
    empty_places = [place for place, key in enumerate(keys) if key == k.EMPTY]
    if k.CALL not in layout.keys or not empty_places:
        return tuple(keys)
    last = empty_places[-1]
    return (*keys[:last], k.CALL, *keys[last + 1 :])
