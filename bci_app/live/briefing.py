"""What the subject sees before a task: a break that counts down, and instructions."""

import asyncio
import math
from dataclasses import dataclass
from pathlib import Path

from bci_app.config.wording import Wording
from bci_app.live.clock import now
from bci_app.live.stage import Stage
from bci_app.store.session import Block
from stimuli.messages import Scene

READING_SECONDS, SECONDS_A_WORD = 3.0, 0.4


@dataclass(frozen=True)
class Briefing:
    block: Block
    instructions: str
    break_seconds: float
    earlier: tuple[Path, ...]
    """The block's sessions so far, which a run that resumes goes on from."""

    async def give(self, stage: Stage, words: Wording) -> None:
        """The operator's pause keeps the instructions up for longer."""
        await count_down(stage, words, now() + self.break_seconds)
        if self.instructions:
            stage.show(Scene(paragraph=self.instructions))
            until = (
                stage.running_seconds
                + READING_SECONDS
                + SECONDS_A_WORD * len(self.instructions.split())
            )
            while stage.running_seconds < until:
                await asyncio.sleep(0.1)


def break_scene(words: Wording, seconds_left: float) -> Scene:
    return Scene(
        heading=words["break"], text=f"{words['rest_eyes']}  {math.ceil(seconds_left - 0.001)}"
    )


async def count_down(stage: Stage, words: Wording, end: float) -> None:
    while (left := end - now()) > 0.001:
        stage.show(break_scene(words, left))
        await asyncio.sleep((left - 0.001) % 1 + 0.001)
