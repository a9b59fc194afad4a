"""Comparing a source that has come back with the one that a run began with."""

from dataclasses import dataclass

from drivers.amplifiers.link import Claims
from drivers.errors import DriverError
from drivers.units import MICROVOLTS_IN, parse_unit


@dataclass(frozen=True)
class Reading:
    """How a source's values become the run's EEG."""

    claims: Claims
    columns: list[int]
    """The source's column for each of the run's channels."""
    scale: float
    """Microvolts for each of the source's units."""

    @property
    def labels(self) -> list[str]:
        """The source's own labels for the run's channels."""
        return [self.claims.labels[column] for column in self.columns]

    @property
    def unit(self) -> str | None:
        return parse_unit(self.claims.units[self.columns[0]])


def reading_after_return(old: Reading, claims: Claims, rate_hz: float) -> Reading:
    """The reading that gives the same EEG, at the run's `rate_hz`, from a source with new `claims`.

    Raises DriverError, naming the difference, if there is none.
    """
    if claims.simulated != old.claims.simulated:
        kind = "a simulated subject" if claims.simulated else "a real amplifier"
        raise _refusal(claims, f"as {kind}", "Bring back the source that the run began with")
    if claims.rate_hz not in (old.claims.rate_hz, rate_hz):
        change = f"at {claims.rate_hz:g} Hz instead of {rate_hz:g} Hz"
        raise _refusal(claims, change, f"Set it to {rate_hz:g} Hz")
    new = Reading(claims, _find_columns(old, claims), old.scale)
    if new.unit == old.unit:
        return new
    was_unit_believed = old.unit is not None and old.scale == MICROVOLTS_IN[old.unit]
    if new.unit is None or not was_unit_believed:
        change = f"with its unit given as {new.unit or 'none'} instead of {old.unit or 'none'}"
        raise _refusal(claims, change, "Set the unit as it was")
    return Reading(claims, new.columns, MICROVOLTS_IN[new.unit])


def describe_changes(old: Reading, new: Reading) -> list[str]:
    """What the operator should know about a source that has been taken back."""
    name = new.claims.name
    changes = []
    if new.claims.serial != old.claims.serial:
        changes.append(
            f"Another unit may have taken the place of {name}: its ID has changed from "
            f"{old.claims.serial!r} to {new.claims.serial!r}, though some programs do that at "
            "each start. Check that it is the subject's headset; if it is a different one, "
            "calibrate again."
        )
    if sorted(new.claims.labels) != sorted(old.claims.labels):
        changes.append(
            f"The channels of {name} have changed, to {', '.join(new.claims.labels)}. "
            "The run's own are all among them, and are read as before."
        )
    elif new.columns != old.columns:
        changes.append(
            f"The channels of {name} have come back in another order. "
            "They are put in the old order, by their names."
        )
    if new.scale != old.scale:
        changes.append(
            f"The unit of {name} has changed from {old.unit} to {new.unit}. It is converted."
        )
    return changes


def _find_columns(old: Reading, claims: Claims) -> list[int]:
    """The column in `claims` of each channel that `old` reads, whatever the case of its label."""
    if claims.labels == old.claims.labels:
        return old.columns
    remedy = "Set its channels as they were"
    if not (_has_distinct_labels(old.claims) and _has_distinct_labels(claims)):
        change = (
            f"with {len(claims.labels)} channels, which cannot be matched by name "
            f"to the {len(old.claims.labels)} that it had"
        )
        raise _refusal(claims, change, remedy)
    column_of = {label.casefold(): column for column, label in enumerate(claims.labels)}
    missing = [label for label in old.labels if label.casefold() not in column_of]
    if missing:
        change = f"without the channels {', '.join(missing)}; it has {', '.join(claims.labels)}"
        raise _refusal(claims, change, remedy)
    return [column_of[label.casefold()] for label in old.labels]


def _has_distinct_labels(claims: Claims) -> bool:
    return len({label.casefold() for label in claims.labels if label}) == len(claims.labels)


def _refusal(claims: Claims, change: str, remedy: str) -> DriverError:
    return DriverError(
        f"The run cannot use {claims.name}, which has come back {change}. "
        f"{remedy}, and the run goes on; or stop the run, and start another."
    )
