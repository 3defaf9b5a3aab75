"""Every number that the methods use, from keywords or a TOML file, checked once."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import Field, asdict, dataclass, field, fields, replace
from typing import Any

from myowire.analysis.marker_edits import Edits, are_markers
from myowire.base.errors import InputError
from myowire.base.toml_files import load_toml as load_toml

Band = tuple[float, float]

_LOWEST_NOTCH = 20  # in Hz: half of the widest notch, so that its lower edge stays above 0


def setting(default: Any, least: float = 0, most: float = 1e9) -> Any:
    """A number's limits. None as the default means that it is optional."""
    return field(default=default, metadata={"least": least, "most": most})


@dataclass(frozen=True)
class Settings:
    """What all methods share. `methods` has each method's own settings, by its name."""

    mains: str = "auto"
    span: str = ""
    exclude: str | Sequence[int | str] = ""
    notches: Sequence[float] | None = None  # in Hz, in place of what `mains` would choose
    order: int = setting(4, 1, 12)
    notch_width: float = setting(5.0, 0.1, 40)
    bridge: float = setting(0.0, 0, 0.1)  # seconds: the longest gap to fill in
    markers: Edits | None = None  # in place of those that people put into the recording
    methods: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def parse(cls, given: Mapping[str, Any], kinds: Mapping[str, type]) -> "Settings":
        """Check a table of settings against each method's dataclass. Raises `InputError`."""
        common = {key: value for key, value in given.items() if key not in kinds}
        mains = str(common.pop("mains", "auto")).lower()
        if mains not in ("auto", "50", "60", "off"):
            raise InputError(f"mains is '{mains}'; it must be auto, 50, 60 or off.")
        if isinstance(span := common.get("span"), tuple | list):
            common["span"] = ":".join("" if end is None else str(end) for end in span)
        methods = {
            name: _build(kind, given.get(name, {}), f"{name}.") for name, kind in kinds.items()
        }
        built: Settings = _build(cls, common, "", kinds)
        return replace(built, mains=mains, methods=methods)

    def to_json(self, methods: Iterable[str]) -> dict[str, Any]:
        """Return the common settings, and those of the named methods."""
        common = {key: value for key, value in vars(self).items() if key != "methods"}
        return common | {name: asdict(self.methods[name]) for name in methods}


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)


def _build(kind: Any, given: Any, prefix: str, tables: Iterable[str] = ()) -> Any:
    known = {item.name: item for item in fields(kind) if item.name != "methods"}
    if not isinstance(given, Mapping):
        raise InputError(f"The setting {prefix[:-1]} must be a table of settings.")
    for key, value in given.items():
        if key not in known:
            raise InputError(
                f"There is no setting {prefix}{key}. Use {', '.join([*known, *tables])}."
            )
        if value is None and known[key].default is None:
            continue
        if wanted := _what_it_must_be(known[key], value):
            raise InputError(f"The setting {prefix}{key} is {value!r}; it must be {wanted}.")
    return kind(**{key: tuple(v) if isinstance(v, list) else v for key, v in given.items()})


def _what_it_must_be(item: Field[Any], value: Any) -> str:
    """Nothing, if the value is right for the setting."""
    is_list = isinstance(value, list | tuple)
    are_numbers = is_list and all(map(_is_number, value))
    if item.name == "band":
        fits = are_numbers and len(value) == 2 and 0 < value[0] < value[1]
        wanted = "two rising frequencies above 0"
    elif item.name == "notches":
        fits = are_numbers and all(hz > _LOWEST_NOTCH for hz in value)
        wanted = f"a list of frequencies above {_LOWEST_NOTCH}"
    elif item.name == "markers":
        fits = are_markers(value)
        wanted = "a list of tables, each with a time in seconds, a text and perhaps seconds"
    elif item.metadata:
        least = item.metadata["least"]
        most = item.metadata["most"]
        fits = _is_number(value) and least <= value <= most
        wanted = f"a number from {least:g} to {most:g}"
        if item.type is int:
            fits = fits and isinstance(value, int)
            wanted = f"a whole number from {least:g} to {most:g}"
    else:
        fits = isinstance(value, str) or (is_list and item.type is not str)
        wanted = "text"
    return "" if fits else wanted
