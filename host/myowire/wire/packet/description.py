"""Reads and checks the TOML file that describes a board's packet."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from myowire.base.errors import InputError
from myowire.base.files import StrPath
from myowire.base.toml_files import load_toml
from myowire.wire.packet.checksums import CHECKSUMS
from myowire.wire.packet.layout import TICKS_A_SECOND, ByteOrder, Field, Kind, Layout, Number

MOST_BYTES = 4096  # in a packet
MOST_CHANNELS = 1024
_MOST_CHOICES = 16
_LONGEST_TEXT = 200
_LEAST_SCALE = 1e-15  # a femtovolt, if the unit is V
_SHIPPED = Path(__file__).parent

_KEYS = "name", "rate", "baud", "sync", "byte_order", "start", "stop", "fields"
_SIGNAL_KEYS = "count", "names", "samples", "bits", "zero", "scale", "unit"
_FIELD_KEYS = {
    Kind.EMG: _SIGNAL_KEYS,
    Kind.AUX: _SIGNAL_KEYS,
    Kind.COUNTER: ("step", "bits", "wrap"),
    Kind.TIME: ("unit",),
    Kind.CONSTANT: ("value",),
    Kind.CHECKSUM: ("method", "from"),
    Kind.SKIP: ("count",),
}


@dataclass(frozen=True)
class Description:
    """Where there are several `rates`, `bauds` or `layouts`, the board has one of them.

    `start` and `stop` are sent to the board, if they aren't empty.
    """

    name: str
    layouts: tuple[Layout, ...]
    rates: tuple[float, ...] = ()
    bauds: tuple[int, ...] = ()
    start: bytes = b""
    stop: bytes = b""


def shipped() -> list[str]:
    """The names of the descriptions that come with myowire."""
    return sorted(path.stem for path in _SHIPPED.glob("*.toml"))


def load(which: StrPath) -> Description:
    """The description with this name, or in this file. Raises `InputError` with what is wrong."""
    path = Path(which)
    if isinstance(which, str) and which.lower() in shipped():
        path = _SHIPPED / f"{which.lower()}.toml"
    elif not path.exists():
        raise InputError(
            f"There is no packet description '{which}'. Give a TOML file, or one of "
            f"{', '.join(shipped())}."
        )
    return _describe(_Table(load_toml(path), str(path)), path.stem)


class _Table:
    """A TOML table, whose values come checked. `where` begins each message."""

    def __init__(self, values: Mapping[str, Any], where: str) -> None:
        self.values = values
        self.where = where

    def wrong(self, key: str, wanted: str) -> InputError:
        if key not in self.values:
            return InputError(f"{self.where} lacks {key}, which must be {wanted}.")
        given = repr(self.values[key])[:60]
        return InputError(f"{self.where} has {key} = {given}; it must be {wanted}.")

    def allow(self, *keys: str) -> None:
        for key in self.values:
            if key not in keys:
                raise InputError(f"{self.where} has '{key}', which isn't one of {', '.join(keys)}.")

    def text(self, key: str, default: str = "") -> str:
        value = self.values.get(key, default)
        if not isinstance(value, str) or len(value) > _LONGEST_TEXT:
            raise self.wrong(key, f"text in quotes, of up to {_LONGEST_TEXT} characters")
        return value

    def choice(self, key: str, choices: list[str], default: str = "") -> str:
        value = self.values.get(key, default)
        if value not in choices:
            raise self.wrong(key, f"one of {', '.join(choices)}")
        return str(value)

    def numbers(self, key: str, low: float, high: float, *, whole: bool = True) -> list[Any]:
        """A number or a list of them; none if the key is absent."""
        value = self.values.get(key, [])
        values = value if isinstance(value, list) else [value]
        kinds = (int,) if whole else (int, float)
        if len(values) > _MOST_CHOICES:
            raise self.wrong(key, f"a list of at most {_MOST_CHOICES}")
        if not all(type(each) in kinds and low <= each <= high for each in values):
            kind = "a whole number" if whole else "a number"
            raise self.wrong(key, f"{kind} from {low:,} to {high:,}")
        return values

    def number(self, key: str, default: Any, low: float, high: float, *, whole: bool = True) -> Any:
        if isinstance(self.values.get(key), list):
            raise self.wrong(key, "one number")
        values = self.numbers(key, low, high, whole=whole)
        return values[0] if values else default

    def data(self, key: str) -> bytes:
        """Bytes as a list of numbers, or else as text: hexadecimal for `sync`."""
        if not isinstance(self.values.get(key, ""), str):
            return bytes(self.numbers(key, 0, 255))
        if key != "sync":
            return self.text(key).encode()
        try:
            return bytes.fromhex(re.sub(r"(?i)0x|,", " ", self.text(key)))
        except ValueError:
            raise self.wrong(key, 'bytes such as "A5 5A" or [0xA5, 0x5A]') from None


def _describe(table: _Table, stem: str) -> Description:
    table.allow(*_KEYS)
    listed = table.values.get("fields")
    if not (isinstance(listed, list) and listed and all(isinstance(f, dict) for f in listed)):
        raise table.wrong("fields", 'a list such as [{ kind = "emg", type = "u16" }]')
    if "byte_order" in table.values:
        table.choice("byte_order", ["big", "little"])
    choices = [
        _fields(_Table(values, f"Field {number} of {table.where}"), table.text("byte_order"))
        for number, values in enumerate(listed, 1)
    ]
    if sum(len(fields) > 1 for fields in choices) > 1:
        raise InputError(f"{table.where} has a list for the count of two fields; one may have it.")
    layouts = []
    for k in range(max(map(len, choices))):
        layout = Layout(table.data("sync"), tuple(fields[k % len(fields)] for fields in choices))
        _check(layout, table.where)
        layouts.append(layout)
    return Description(
        table.text("name", stem),
        tuple(layouts),
        tuple(table.numbers("rate", 1, 200_000, whole=False)),
        tuple(table.numbers("baud", 50, 20_000_000)),
        table.data("start"),
        table.data("stop"),
    )


def _number(table: _Table, default_order: str) -> Number:
    found = re.fullmatch(r"([ui])(8|16|24|32|64)|(f)(32|64)", table.text("type"))
    if not found:
        raise table.wrong("type", "u8, u16, u24, u32 or u64, the same with i, f32 or f64")
    size = int(found[2] or found[4]) // 8
    order: ByteOrder = "big"
    if size > 1 and table.choice("byte_order", ["big", "little"], default_order) == "little":
        order = "little"
    return Number(found[1] or found[3], size, order)


def _fields(table: _Table, default_order: str) -> list[Field]:
    """The field, once for each count that it may have."""
    kind = Kind(table.choice("kind", [kind.value for kind in Kind]))
    table.allow("kind", "type", "byte_order", *_FIELD_KEYS[kind])
    number = _number(table, default_order)
    if kind in (Kind.COUNTER, Kind.CONSTANT, Kind.CHECKSUM) and number.form != "u":
        raise table.wrong("type", f"unsigned for a {kind}, such as u8")
    if number.form == "f" and "bits" in table.values:
        raise table.wrong("bits", "left out for a float")
    if kind is Kind.CONSTANT and "value" not in table.values:
        raise table.wrong("value", "a whole number")
    names = table.values.get("names", [])
    if not (isinstance(names, list) and all(isinstance(name, str) for name in names)):
        raise table.wrong("names", 'a list such as ["Biceps", "Triceps"]')
    bits = table.number("bits", None, 2, 8 * number.size)
    top = (1 << (bits or 8 * number.size)) - 1
    wrap = table.number("wrap", top + 1, 4, top + 1)
    field = Field(
        kind,
        number,
        samples=table.number("samples", 1, 1, MOST_BYTES),
        names=tuple(name[:_LONGEST_TEXT] for name in names),
        bits=bits,
        zero=table.number("zero", 0, -(10**12), 10**12, whole=False),
        scale=table.number("scale", 1, -(10**9), 10**9, whole=False),
        unit=table.text("unit"),
        value=table.number("value", 0, 0, top),
        step=table.number("step", 1, 1, wrap // 2),
        wrap=wrap,
        first=table.number("from", 0, 0, MOST_BYTES),
    )
    if abs(field.scale) < _LEAST_SCALE:
        raise table.wrong("scale", "the size of one count, which isn't 0")
    if kind is Kind.TIME:
        table.choice("unit", list(TICKS_A_SECOND))
    if kind is Kind.CHECKSUM:
        field = replace(field, method=table.choice("method", list(CHECKSUMS)))
        size = CHECKSUMS[field.method].size
        if size not in (None, number.size):
            raise table.wrong("type", f"u{8 * (size or 1)} for {field.method}")
    counts = table.numbers("count", 1, MOST_BYTES) or [len(names) or 1]
    if names and counts != [len(names)]:
        raise table.wrong("count", f"{len(names)}, the number of names")
    return [replace(field, count=count) for count in counts]


def _check(layout: Layout, where: str) -> None:
    kinds = [field.kind for field in layout.fields]
    if Kind.EMG not in kinds:
        raise InputError(f'{where} has no field with kind = "emg".')
    if layout.size > MOST_BYTES or sum(f.count for f in layout.signals) > MOST_CHANNELS:
        raise InputError(
            f"{where} describes too large a packet. The limits are {MOST_BYTES:,} bytes and "
            f"{MOST_CHANNELS:,} channels."
        )
    for kind in Kind.COUNTER, Kind.TIME, Kind.CHECKSUM:
        if kinds.count(kind) > 1:
            raise InputError(f'{where} has two of kind = "{kind}". Make one of them a skip.')
    at = len(layout.sync)
    for field in layout.fields:
        if field.kind is Kind.CHECKSUM and field.first >= at:
            raise InputError(f"{where} has a checksum at byte {at}, so its from must be less.")
        if field.samples != layout.samples and (field.kind is Kind.EMG or field.samples > 1):
            raise InputError(f"{where} has fields with different numbers of samples.")
        at += field.size
