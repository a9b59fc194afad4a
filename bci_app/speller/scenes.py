"""What the subject sees at a prompt."""

from bci_app.config.wording import Wording
from bci_app.speller.layouts import label_of
from bci_app.speller.speller import KeyboardState, Prompt
from bci_app.speller.tasks import ScreenText
from policies.typing.keys import CANCEL, CONFIRM, PAGE, word_of
from stimuli.messages import Scene


def keyboard_scene(
    prompt: Prompt, state: KeyboardState, columns: int, task_text: ScreenText, words: Wording
) -> Scene:
    heading, text = task_text
    labels = {PAGE: words.keys["back"]} if state.page_number else {}
    if state.asks:
        labels |= {
            CONFIRM: f"✓ {label_of(state.asks, words)}",
            CANCEL: f"✗ {label_of(CANCEL, words)}",
        }
        heading = f"[{words['ask_' + state.asks.strip('[]')]}]"
    elif prompt.to_resume:
        heading = (
            f"{words['paused']} [{' '.join(label_of(key, words) for key in prompt.to_resume)}]"
        )
    return Scene(
        labels=tuple(labels.get(key) or label_of(key, words) for key in prompt.keys),
        columns=columns,
        heading=heading,
        text=text,
        notice=words["capital"] if state.is_shifted else "",
        earlier=state.earlier,
        suggested=tuple(item for item, key in enumerate(prompt.keys) if word_of(key)),
    )
