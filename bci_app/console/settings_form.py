"""A subject's settings as a form: each with its meaning, its range or choices, and its value."""

from collections.abc import Mapping
from typing import Any

from bci_app.config.settings import Settings, flag_of
from bci_app.config.wording import languages
from bci_app.errors import BciError
from bci_app.speller.layouts import built_in_layouts
from bci_app.speller.planning.planners import POLICIES
from bci_app.store.preferences import Preferences

EDITABLE = """
    language layout flash_seconds pause_seconds threshold words yes_no share speech voice speech_rate key_sounds
    text_size colours contrast self_train idle_detection language_model policy
""".split()
_MEANINGS = {
    "layout": "Which keys there are. The full keyboard is the default.",
    "language_model": "What predicts the text. Auto takes the neural model, if it has been downloaded.",
}
"""Where the flag's own help offers files, which the page does not."""
_BOUNDS = {
    "minimum": "from",
    "exclusiveMinimum": "above",
    "maximum": "up to",
    "exclusiveMaximum": "below",
}


def label_for(name: str) -> str:
    return flag_of(name)[2:].replace("-", " ").capitalize()


def form_of(preferences: Preferences) -> list[dict[str, Any]]:
    values, fields = preferences.settings(), []
    for name, schema in _schemas().items():
        bounds = " ".join(
            f"{words} {schema[key]:g}" for key, words in _BOUNDS.items() if key in schema
        )
        shown = {
            "value": _text(values.get(name)),
            "default": _text(schema["default"]),
            "choices": _choices(name, schema),
        }
        meaning = _MEANINGS.get(name, schema["description"])
        fields.append(
            {"name": name, "label": label_for(name), "meaning": meaning, "range": bounds, **shown}
        )
    return fields


def apply(preferences: Preferences, texts: Mapping[str, str]) -> None:
    """An empty text goes back to the default. A name comes only from its list, so none can be of a file."""
    schemas, changes = _schemas(), dict[str, str | None]()
    for name, text in texts.items():
        if name not in schemas:
            raise BciError(f"{name!r} is not a setting that can be edited here.")
        if (
            (text := text.strip())
            and (choices := _choices(name, schemas[name]))
            and text not in choices
        ):
            raise BciError(
                f"{label_for(name)} cannot be {text!r}. Choose from: {', '.join(choices)}."
            )
        changes[name] = (
            text.replace(",", ".") if schemas[name]["type"] == "number" else text
        ) or None
    preferences.change(changes)


def _schemas() -> dict[str, dict[str, Any]]:
    properties = Settings.model_json_schema()["properties"]
    return {name: properties[name] | properties[name].get("anyOf", [{}])[0] for name in EDITABLE}


def _choices(name: str, schema: dict[str, Any]) -> list[str]:
    by_name = {
        "language": [*languages(), "none"],
        "layout": list(built_in_layouts()),
        "language_model": ["auto", "ngram", "neural"],
        "policy": list(POLICIES),
    }
    return (
        ["on", "off"]
        if schema["type"] == "boolean"
        else list(by_name.get(name) or schema.get("enum", ()))
    )


def _text(value: object) -> str:
    return (
        ""
        if value is None
        else ("on" if value else "off")
        if isinstance(value, bool)
        else str(value)
    )
