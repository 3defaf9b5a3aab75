"""Every number that the methods use, from keywords or a TOML file, checked once."""

import math
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from myowire.base.errors import InputError
from myowire.base.files import StrPath

Band = tuple[float, float]


def load_toml(path: StrPath) -> dict[str, Any]:
    try:
        return tomllib.loads(Path(path).read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"Can't open {path}: {error.strerror}.") from error
    except ValueError as error:
        raise InputError(f"{path} is not valid TOML in UTF-8: {error}.") from error


def setting(default: Any, least: float = 0, most: float = 1e9) -> Any:
    """A number's limits. None as the default means that it is optional."""
    return field(default=default, metadata={"least": least, "most": most})


@dataclass(frozen=True)
class Settings:
    mains: str = "auto"
    span: str = ""
    exclude: str | Sequence[int | str] = ""
    notches: Sequence[float] | None = None  # in Hz, in place of what `mains` would choose
    order: int = setting(4, 1, 12)
    notch_width: float = setting(5.0, 0.1, 40)
    methods: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def parse(cls, given: Mapping[str, Any], kinds: Mapping[str, type]) -> "Settings":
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
        item, listed = known[key], isinstance(value, list | tuple)
        if value is None and item.default is None:
            continue
        if key == "band":
            fits = (
                listed
                and len(value) == 2
                and all(map(_is_number, value))
                and 0 < value[0] < value[1]
            )
            wanted = "two rising frequencies above 0"
        elif key == "notches":
            fits = listed and all(_is_number(hz) and hz > 20 for hz in value)
            wanted = "a list of frequencies above 20"
        elif item.metadata:
            least, most, whole = item.metadata["least"], item.metadata["most"], item.type is int
            fits = (
                _is_number(value)
                and least <= value <= most
                and (isinstance(value, int) or not whole)
            )
            wanted = f"a {'whole ' * whole}number from {least:g} to {most:g}"
        else:
            fits, wanted = isinstance(value, str) or (listed and item.type is not str), "text"
        if not fits:
            raise InputError(f"The setting {prefix}{key} is {value!r}; it must be {wanted}.")
    return kind(**{key: tuple(v) if isinstance(v, list) else v for key, v in given.items()})
