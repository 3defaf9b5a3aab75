"""A Lab Streaming Layer stream as a source."""

import re
from typing import Any

import numpy as np

from myowire.base.errors import BoardError, LinkError, require
from myowire.formats.guessing import meaning
from myowire.links import Link
from myowire.sources.model import BoardInfo
from myowire.sources.unindexed.scaling import Column
from myowire.sources.unindexed.source import LEAST_RATE, MOST_CHANNELS, MOST_RATE, Unindexed
from myowire.sources.unindexed.stamps import Reading, Stamps
from myowire.sources.unindexed.survey import Timing
from myowire.sources.unindexed.timeline import Row

_SEARCHES = 5  # of a second each
_ANSWER_S = 5.0
_LISTEN_S = 0.3  # to learn the size of the values
_FIRST_SAMPLE_S = 2.0
_PAUSE_S = 0.25  # outlets stamp a chunk when they push it, so shorter pauses mean nothing
_ANOTHER_CLOCK_S = 1e9  # as from the time since boot to Unix time
_MOST_PULLED = 4096
_FLOATS = (1, 2)  # liblsl's channel formats
_STRINGS = 3
_POWERS_OF_A_VOLT = {"0": "V", "-3": "mV", "-6": "uV", "-9": "nV"}  # as MNE-LSL writes units


class Inlet(Link):
    """liblsl moves the samples and reconnects by itself, so no bytes pass through here."""

    def __init__(self, name: str) -> None:
        self.address = f"lsl:{name}"
        self._name = name
        self._lsl = require("pylsl", "lsl", "An LSL stream")
        self.inlet: Any = None

    def open(self) -> None:
        for _ in range(_SEARCHES):
            streams = self._lsl.resolve_streams(1.0)
            if found := [stream for stream in streams if stream.name() == self._name]:
                self.inlet = self._lsl.StreamInlet(found[0], max_buflen=60)
                return
        others = ", ".join(sorted(stream.name() for stream in streams)) or "none"
        raise LinkError(f"There is no LSL stream called '{self._name}'. In reach: {others}.")

    def read(self, timeout: float) -> bytes:
        return b""

    def write(self, data: bytes) -> None:
        pass

    def close(self) -> None:
        if self.inlet:
            self.inlet.close_stream()


class _Pauses(Stamps):
    """LSL's times, in which only a long pause is a loss."""

    timed = True

    def __init__(self, rate: float) -> None:
        super().__init__()
        self._rate = rate
        self._last: float | None = None

    def fresh(self) -> "_Pauses":
        return _Pauses(self._rate)

    def feed(self, reading: Reading) -> list[Row]:
        pause = 0.0 if self._last is None else reading.stamp - self._last
        self._last = reading.stamp
        step: int | None = 1
        if (
            not abs(pause) < _ANOTHER_CLOCK_S or pause < -_ANSWER_S
        ):  # the sender has another clock now
            step = None
        elif pause > _PAUSE_S + 1 / self._rate:
            step = round(pause * self._rate)
        return [Row(reading.values, step)]


class Lsl(Unindexed):
    """`describe` raises `BoardError` for a stream of text, or one without a regular rate."""

    def __init__(self, link: Inlet) -> None:
        super().__init__(link)
        self._link = link
        self._shape: tuple[int, float, int] | None = None

    def describe(self) -> None:
        stream = self._stream_info()
        self._shape = _shape_of(stream)
        count, rate, form = self._shape
        if form == _STRINGS or not LEAST_RATE <= rate <= MOST_RATE or count > MOST_CHANNELS:
            raise BoardError(f"{self.link.address} is not up to 1,024 numbers at a regular rate.")
        table = np.array(self._listen(), dtype=np.float64).reshape(-1, count).T
        facts = _channel_facts(stream)
        typed = any(kind == "EMG" for _, _, kind in facts)
        decimals = None if form in _FLOATS else 0
        columns = [
            Column(k, label, unit, kind == "EMG" or not typed, table[k], decimals)
            for k, (label, unit, kind) in enumerate(facts)
        ]
        info = BoardInfo(
            stream.name(),
            rate,
            (),
            simulated=stream.desc().child_value("simulated") == "true",
            caveats=["LSL has no sample index: loss shows only as NaN, or a pause of over 0.25 s."],
        )
        self._adopt(info, Timing(_Pauses(rate), None, rate, rate), columns)

    def _stream_info(self) -> Any:
        try:
            self._link.inlet.open_stream(_ANSWER_S)
            return self._link.inlet.info(_ANSWER_S)
        except (RuntimeError, TimeoutError) as error:
            raise LinkError(f"{self.link.address} doesn't answer.") from error

    def _listen(self) -> list[Any]:
        rows: list[Any] = []
        end = self.link.now() + _FIRST_SAMPLE_S
        while self.link.now() < end:
            fresh = [reading.values for reading in self._readings(0.05)]
            if fresh and not rows:
                end = self.link.now() + _LISTEN_S
            rows += fresh
        return rows

    def _start(self) -> None:
        super()._start()
        self._stream_info()
        self._link.inlet.flush()

    def _resume(self) -> None:
        super()._resume()
        if _shape_of(self._stream_info()) != self._shape:
            raise BoardError(f"{self.link.address} came back with other channels or another rate.")

    def _readings(self, timeout: float) -> list[Reading]:
        try:
            rows, stamps = self._link.inlet.pull_chunk(timeout, _MOST_PULLED)
        except RuntimeError as error:
            raise LinkError(f"{self.link.address} went away.") from error
        return [Reading(stamp, row) for stamp, row in zip(stamps, rows, strict=True)]


def _shape_of(stream: Any) -> tuple[int, float, int]:
    return stream.channel_count(), stream.nominal_srate(), stream.channel_format()


def _channel_facts(stream: Any) -> list[tuple[str, str, str]]:
    """Each channel's label, unit and type."""
    facts = []
    node = stream.desc().child("channels").child("channel")
    for _ in range(stream.channel_count()):
        label = node.child_value("label")
        unit = node.child_value("unit").strip()
        kind = node.child_value("type").upper()
        is_electrical = bool(re.fullmatch(r"(E[MEOCX]G)?", kind))
        if is_electrical and not meaning.says_other(label, ""):
            unit = _POWERS_OF_A_VOLT.get(unit, unit)
        facts.append((label, unit, kind))
        node = node.next_sibling()
    return facts
