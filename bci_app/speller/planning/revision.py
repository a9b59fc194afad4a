"""Which planners follow a model as it learns."""

from bci_app.config.parts import SpellerSettings
from bci_app.speller.planning.plugins import is_plugin


def follows_model(settings: SpellerSettings) -> bool:
    """Whether the planner is rebuilt each time that self-training changes the model.

    A POMDP takes seconds to solve, and a user's policy may keep a state, so those two go on
    planning for the first model.
    """
    return not (settings.policy.startswith("pomdp") or is_plugin(settings.policy))
