"""A study's protocol: blocks from a TOML file, and their order for each subject."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from bci_app.config.sources import named, read_toml
from bci_app.errors import BciError

EXAMPLES = Path(__file__).with_name("protocols")
_FILES = ("config", "layout", "phrases", "profile", "policy", "classifier", "language_model")
"""Where these name a file, it is looked for beside the protocol."""


class _Head(BaseModel):
    model_config = ConfigDict(extra="forbid")

    name: str | None = Field(None, pattern=r"^\w[\w .-]{0,62}$")
    order: Literal["counterbalanced", "fixed"] = "counterbalanced"
    settings: dict[str, Any] = {}
    block: list[dict[str, Any]] = Field(min_length=1)


class BlockPlan(BaseModel):
    """Whatever else a block's table has is a setting."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    name: str = Field(min_length=1)
    task: Literal["calibrate", "copy", "spell", "control"]
    condition: str | None = None
    instructions: str = Field("", max_length=600)
    break_before: float = Field(0.0, ge=0, le=3600)
    phrases: str | tuple[str, ...] | None = None
    """A file, or the phrases themselves."""
    settings: dict[str, Any] = {}

    @property
    def to_copy(self) -> Path | tuple[str, ...] | None:
        return Path(self.phrases) if isinstance(self.phrases, str) else self.phrases


@dataclass(frozen=True)
class StudyProtocol:
    name: str
    is_counterbalanced: bool
    settings: dict[str, Any]
    blocks: tuple[BlockPlan, ...]

    @classmethod
    def read(cls, path: Path) -> "StudyProtocol":
        """`path` may also be the name of an example."""
        if not path.suffix and not path.is_file():
            path = named("protocol", str(path), examples())
        place = str(path)
        try:
            head, blocks = _Head(**read_toml(path)), []
            for number, table in enumerate(head.block, 1):
                place = f"block {number} of {path}"
                if {"phrase", "phrases"} <= {name.casefold() for name in table}:
                    raise BciError(f"In {place}, there is both phrase and phrases. Keep one.")
                blocks.append(_block(_located(table, path.parent), number, path.parent))
        except ValidationError as error:
            complaints = (f"{each['loc'][0]}: {each['msg'].lower()}" for each in error.errors())
            raise BciError(f"In {place}, {'; '.join(complaints)}. See docs/studies.md.") from None
        names = [block.name for block in blocks]
        if twice := [name for name in names if names.count(name) > 1]:
            raise BciError(f"{path} has two blocks named {twice[0]!r}. Give each its own name.")
        return cls(
            head.name or path.stem,
            head.order == "counterbalanced",
            _located(head.settings, path.parent),
            tuple(blocks),
        )

    def orders(self) -> list[list[BlockPlan]]:
        """Each way to run it. A condition's blocks move together, and blocks with no condition keep their place."""
        conditions = list(
            dict.fromkeys(block.condition for block in self.blocks if block.condition)
        )
        if not (self.is_counterbalanced and conditions):
            return [list(self.blocks)]
        orders = []
        for row in williams_square(len(conditions)):
            moved = iter(
                [
                    block
                    for index in row
                    for block in self.blocks
                    if block.condition == conditions[index]
                ]
            )
            orders.append([next(moved) if block.condition else block for block in self.blocks])
        return orders


def examples() -> dict[str, Path]:
    return {path.stem: path for path in sorted(EXAMPLES.glob("*.toml"))}


def williams_square(count: int) -> list[list[int]]:
    """Orders in which each of `count` conditions takes each place, and follows each other, equally often."""
    first = [(step + 1) // 2 if step % 2 else -step // 2 % count for step in range(count)]
    rows = [[(condition + shift) % count for condition in first] for shift in range(count)]
    return rows + [row[::-1] for row in rows] if count % 2 and count > 1 else rows


def _block(table: dict[str, Any], number: int, folder: Path) -> BlockPlan:
    if "phrase" in table:
        table["phrases"] = [table.pop("phrase")]
    own = {name: table.pop(name) for name in BlockPlan.model_fields if name in table}
    block = BlockPlan(**{"name": f"{number} {own.get('condition') or own.get('task')}", **own})
    return block.model_copy(update={"settings": table | _located(block.settings, folder)})


def _located(table: dict[str, Any], folder: Path) -> dict[str, Any]:
    located = {name.casefold().replace("-", "_"): value for name, value in table.items()}
    for name in _FILES:
        if (
            isinstance(value := located.get(name), str)
            and "." in value
            and (folder / value.partition(":")[0]).exists()
        ):
            located[name] = str(folder / value)
    return located
