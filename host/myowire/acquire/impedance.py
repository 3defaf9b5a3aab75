"""Measures each electrode's impedance, from the voltage that a board's test current makes."""

import math
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np

from myowire.acquire.board import Board, check_duration
from myowire.acquire.impedance_tone import SPAN_S, Tone
from myowire.base.errors import BoardError, InputError, MyowireError
from myowire.model.recording import Samples
from myowire.sources.model import BoardInfo
from myowire.wire.messages import Input, Tested

LONGEST_S = 10.0  # for each side, unless the caller says otherwise
OPEN_KOHM = 5000  # beyond this, the input's own capacitance takes too much of the current

_FACTS = "test_picoamps", "test_millihertz", "series_ohms"
_SETTLE_S = 0.25
_FEWEST_SPANS = 2
# A value is "ok" if noise leaves it within this many kOhm, or within this share of itself.
_GOOD_KOHM = 1.0
_GOOD_SHARE = 0.05
_AIM = 0.6  # of that, at which measuring ends early
_LEAST_OF_SERIES = 0.5  # a current that is 20 % weak still shows more of the resistor than this


@dataclass(frozen=True)
class Electrode:
    """One electrode's contact. `channel` counts from 0, and `side` is "+" or "-" in a pair.

    `kohm` is the impedance, and noise leaves it within `within_kohm` 19 times in 20. `state` is
    "ok" or "uncertain"; or it is "open" or "no signal", and then both numbers are None.
    """

    channel: int
    name: str
    side: str
    state: str
    kohm: float | None = None
    within_kohm: float | None = None


@dataclass(frozen=True)
class Impedances:
    """Every electrode's impedance at `hertz`, with the board's `series_kohm` taken off."""

    electrodes: tuple[Electrode, ...]
    hertz: float
    series_kohm: float
    measured: datetime

    @property
    def kohm(self) -> Samples:
        """A value for each channel, the higher of a pair's: inf if open, and NaN if unknown."""
        worst = np.zeros(max(electrode.channel for electrode in self.electrodes) + 1)
        for electrode in self.electrodes:
            value = electrode.kohm
            if value is None:
                value = math.inf if electrode.state == "open" else math.nan
            worst[electrode.channel] = np.maximum(worst[electrode.channel], value)
        return worst

    def to_json(self) -> dict[str, Any]:
        """Return what a recording keeps: the facts, and a list for each field of the electrodes."""
        return {
            "measured": self.measured.isoformat(timespec="seconds"),
            "hertz": self.hertz,
            "series_kohm": self.series_kohm,
            "names": [electrode.name for electrode in self.electrodes],
            "sides": [electrode.side for electrode in self.electrodes],
            "states": [electrode.state for electrode in self.electrodes],
            "kohm": [electrode.kohm for electrode in self.electrodes],
            "within_kohm": [electrode.within_kohm for electrode in self.electrodes],
        }


def why_no_impedance(info: BoardInfo) -> str:
    """Return the reason why this board can't measure impedance as it is set, or "" if it can."""
    if "impedance" not in info.settings:
        return (
            "This board can't measure impedance. It needs the setting 'impedance' of the myowire "
            "protocol, or to be a Cyton."
        )
    if not _sides(info):
        return f"This board offers no test current at {info.rate:g} Hz. Try a higher rate."
    current, frequency, series = (info.settings.get(fact) for fact in _FACTS)
    if not current or series is None or not 0 < (frequency or 0) / 1000 <= info.rate / 4:
        return "The board doesn't state its test current as section 4.4 of the protocol asks."
    if info.unit != "uV":
        return f"Impedance needs samples in microvolts, and this board's are in {info.unit}."
    if info.settings.get("input", Input.ELECTRODES) != Input.ELECTRODES:
        return "The board's inputs are not on the electrodes. Set input to 0."
    return ""


def measure_impedance(board: Board, duration: float = LONGEST_S) -> Impedances:
    """Return the impedances of an idle board's electrodes. Its later recordings keep them.

    It streams for 2 s, or for up to `duration` while noise leaves a value uncertain, and does so
    twice for pairs. The current is off again afterwards. Raises `InputError` if the board can't do
    it, and `BoardError` if it is streaming or too few samples come.
    """
    check_duration(duration)
    if duration < SPAN_S:
        raise InputError(f"The duration is {duration:g} s; impedance needs at least {SPAN_S:g}.")
    if reason := why_no_impedance(board.info):
        raise InputError(reason)
    sides = _sides(board.info)
    electrodes = []
    try:
        for side in sides:
            board.configure(impedance=side)
            sign = "+" if side == Tested.POSITIVE else "-"
            electrodes += _measure_side(board, sign if len(sides) > 1 else "", duration)
    except BaseException:
        with suppress(MyowireError):  # the first error says more
            board.configure(impedance=Tested.NONE)
        raise
    board.configure(impedance=Tested.NONE)
    settings = board.info.settings
    found = Impedances(
        tuple(sorted(electrodes, key=lambda electrode: electrode.channel)),
        settings["test_millihertz"] / 1000,
        settings["series_ohms"] / 1000,
        datetime.now(),
    )
    board.details["impedance"] = found.to_json()
    return found


def _sides(info: BoardInfo) -> list[Tested]:
    offered = info.choices.get("impedance", ())
    return [side for side in (Tested.POSITIVE, Tested.NEGATIVE) if side in offered]


def _measure_side(board: Board, side: str, duration: float) -> list[Electrode]:
    info = board.info
    tone = Tone(info, info.settings["test_millihertz"] / 1000)
    settled = round(_SETTLE_S * info.rate)
    judged = _FEWEST_SPANS - 1
    try:
        for block in board.stream(_SETTLE_S + duration + 2 / info.rate):
            tone.add(block.data[:, max(settled - block.start, 0) :])
            if tone.spans > judged:
                judged = tone.spans
                if all(_is_within(found, _AIM) for found in _electrodes(tone, info, side)):
                    break
    finally:
        board.stop(wait=True)
    if not tone.spans:
        raise BoardError(
            f"Impedance needs {SPAN_S:g} s of samples with few lost, and no such stretch came. "
            "Check the link, or try fewer channels."
        )
    return _electrodes(tone, info, side)


def _electrodes(tone: Tone, info: BoardInfo, side: str) -> list[Electrode]:
    microvolts_a_kohm = info.settings["test_picoamps"] / 1000
    series = info.settings["series_ohms"] / 1000
    peaks, margins = tone.peaks()
    found = []
    for channel, name in enumerate(info.names):
        whole = float(peaks[channel]) / microvolts_a_kohm
        within = float(margins[channel]) / microvolts_a_kohm
        if tone.clipped[channel] or whole - series > OPEN_KOHM:
            found.append(Electrode(channel, name, side, "open"))
        elif whole + within <= _LEAST_OF_SERIES * series:
            found.append(Electrode(channel, name, side, "no signal"))
        else:
            kohm = max(whole - series, 0)
            state = "ok" if within <= _allowed(kohm) else "uncertain"
            found.append(Electrode(channel, name, side, state, round(kohm, 2), round(within, 2)))
    return found


def _allowed(kohm: float) -> float:
    return max(_GOOD_KOHM, _GOOD_SHARE * kohm)


def _is_within(electrode: Electrode, share: float) -> bool:
    if electrode.kohm is None or electrode.within_kohm is None:
        return True
    return electrode.within_kohm <= share * _allowed(electrode.kohm)
