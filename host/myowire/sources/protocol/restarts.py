"""What a session remembers across a board's restarts, and how it tells that the board changed."""

from collections import deque

from myowire.base.errors import BoardError
from myowire.model.recording import Track
from myowire.sources.model import BoardInfo

_REMEMBERED_BOOTS = 8
_MOST_NAMED = 3  # channels in one message


class Restarts:
    """`cause` is set from the moment that a run is found broken until the next one is open.

    Frames of a boot that has been left behind are never believed again.
    """

    def __init__(self) -> None:
        self.cause = ""
        self.settings: dict[str, float] = {}  # what the user chose, to be applied again
        self._past_boots = deque[int](maxlen=_REMEMBERED_BOOTS)

    def is_past(self, boot: int) -> bool:
        """Whether the board has since started again."""
        return boot in self._past_boots

    def leave(self, boot: int) -> None:
        """The board has started again since this boot."""
        self._past_boots.append(boot)


def check_same_unit(before: BoardInfo, after: BoardInfo, address: str) -> None:
    """Raise `BoardError` if another board has taken the place of the one that was there."""
    if (before.name, before.details["serial"]) != (after.name, after.details["serial"]):
        raise BoardError(
            f"Another unit now answers on {address}: {_unit(after)}, in place of "
            f"{_unit(before)}. Its samples don't belong in this recording."
        )


def sample_changes(before: BoardInfo, after: BoardInfo) -> list[str]:
    """The changes that give samples another meaning, so that they can't go in the same file."""
    changes = []
    if after.rate != before.rate:
        changes.append(f"a rate of {after.rate:.10g} Hz instead of {before.rate:.10g}")
    for name in "gain", "input", "reference":
        changes += _setting_change(name, before, after)
    if len(after.tracks) != len(before.tracks):
        changes.append(f"{len(after.tracks)} channels instead of {len(before.tracks)}")
    else:
        pairs = enumerate(zip(before.tracks, after.tracks, strict=True), 1)
        tracks = [_track_change(number, old, new) for number, (old, new) in pairs if old != new]
        changes += tracks[:_MOST_NAMED]
        if len(tracks) > _MOST_NAMED:
            changes.append(f"changes to {len(tracks) - _MOST_NAMED} more channels")
    if list(after.grids) != list(before.grids):
        changes.append("another electrode layout")
    return changes


def other_changes(before: BoardInfo, after: BoardInfo) -> list[str]:
    """The changes that a recording can go on through."""
    changes = _setting_change("lead_off", before, after) + _setting_change("bias", before, after)
    old = before.details["firmware"]
    new = after.details["firmware"]
    if new != old:
        changes.append(f"firmware '{new}' instead of '{old}'")
    return changes


def _unit(info: BoardInfo) -> str:
    return f"'{info.name}' with serial '{info.details['serial']}'"


def _setting_change(name: str, before: BoardInfo, after: BoardInfo) -> list[str]:
    old = before.settings.get(name, "none")
    new = after.settings.get(name, "none")
    return [] if new == old else [f"{name} {new} instead of {old}"]


def _track_change(number: int, old: Track, new: Track) -> str:
    if new.name != old.name:
        return f"channel {number} named '{new.name}' instead of '{old.name}'"
    if (new.step, new.unit) != (old.step, old.unit):
        return f"{new.name} in steps of {new.step:g} {new.unit} instead of {old.step:g} {old.unit}"
    if new.emg != old.emg:
        return f"{new.name} as {'an EMG' if new.emg else 'an auxiliary'} channel"
    return (
        f"{new.name} from {new.low} to {new.high} with zero at {new.zero:g}, instead of "
        f"{old.low} to {old.high} with zero at {old.zero:g}"
    )
