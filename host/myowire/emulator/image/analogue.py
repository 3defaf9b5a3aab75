"""Drives an AVR's analogue pins, through whatever amplifier the board's description implies.

The bridge asks `convert PIN SECONDS` as each conversion starts, and is answered by its code.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from myowire.base.errors import InputError, warn
from myowire.emulator.image.playback import FrontEnd, Source, Take
from myowire.model.recording import Samples
from myowire.wire.description import UNSIGNED, Description
from myowire.wire.messages import Channel

_BITS = 10
_TOP = 2**_BITS - 1
_MIDDLE = 1 << (_BITS - 1)
_NOISE = 2  # codes RMS, on a pin that carries no signal
_MOST_CLIPPED = 0.01  # the share of the samples beyond which the user is told
_EARLY = 0.25  # of a period. A conversion is often late, and seldom early
_MOST_SLIP = 0.02  # of a period each sample: how far off its stated rate a board is followed
_NEW_ROW = 0.6  # of a period since the last conversion; oversampling ones are closer
_SETTLING_SAMPLES = 8
_STRAYS_TO_TELL = 100


class _Pace:
    """Says which sample a pin shows at each conversion.

    Time decides, so that a firmware that misses a period misses a sample. The periods follow the
    firmware's own, so that one whose rate is slightly off still gets each sample once.
    """

    def __init__(self, rate: float, seconds: float) -> None:
        self._rate = rate
        self._origin = seconds * rate  # in periods, as is `_last`
        self._last = self._origin
        self._sample = 0

    def sample_at(self, seconds: float) -> int:
        now = seconds * self._rate
        sample = math.floor(now - self._origin + _EARLY)
        if now - self._last > _NEW_ROW:
            if sample == self._sample < _SETTLING_SAMPLES:  # so the very first conversion was late
                sample += 1
                self._origin = now - sample
            lateness = now - self._origin - sample
            self._origin += max(lateness, -_MOST_SLIP) if lateness < 0 else lateness * _MOST_SLIP
        self._last = now
        self._sample = sample
        return sample


class _PinTake(Take):
    """The codes for each EMG channel, and the values that they stand for."""

    def __init__(self, source: Source, description: Description, seed: int) -> None:
        channels = description.emg
        self.rate = description.rate
        self._rests = np.array([[_rest(channel)] for channel in channels])
        self._steps = np.array([[each.scale / _codes_a_count(each)] for each in channels])
        signal = source.at(self.rate)[: len(channels)]
        fed = len(signal)
        codes = np.empty((len(channels), signal.shape[1]))
        codes[fed:] = np.random.default_rng(seed).normal(_MIDDLE, _NOISE, codes[fed:].shape)
        if source.calibrated and channels[0].unit == "uV":
            codes[:fed] = self._rests[:fed] + signal / self._steps[:fed]
        else:
            codes[:fed] = _fitted(signal, self._rests[:fed])
        codes = np.rint(codes)
        self.clipped = float(np.mean((codes < 0) | (codes > _TOP)))
        self.codes: NDArray[np.int16] = codes.clip(0, _TOP).astype(np.int16)

    def read(self, start: int, stop: int) -> Samples:
        codes = self.codes.take(np.arange(start, stop), axis=1, mode="wrap")
        return np.asarray((codes - self._rests) * self._steps, dtype=float)


def _codes_a_count(channel: Channel) -> float:
    """1, unless the firmware drops bits, or gains some by adding conversions up."""
    if channel.bits < _BITS or channel.zero > _TOP:
        return 2.0 ** (_BITS - channel.bits)
    return 1.0


def _rest(channel: Channel) -> float:
    """The code that stands for 0."""
    if channel.format & UNSIGNED or channel.zero:
        return channel.zero * _codes_a_count(channel)
    return _MIDDLE


def _fitted(signal: Samples, rests: Samples) -> Samples:
    """Without units, whole numbers that fit stay as they are, and others fill the range."""
    if np.array_equal(signal, np.rint(signal)):
        for codes in signal + rests, signal:
            if codes.min() >= 0 and codes.max() <= _TOP:
                return codes
    centred = signal - signal.mean(axis=1, keepdims=True)
    peak = float(np.abs(centred).max()) or 1.0
    return np.asarray(_MIDDLE + centred * (_TOP - _MIDDLE) / peak)


class AnaloguePins(FrontEnd):
    """`pins` carry the board's EMG channels, in order. The other pins pick up noise."""

    def __init__(self, source: Source, pins: Sequence[int], seed: int) -> None:
        self._source = source
        self._pins = pins
        self._seed = seed
        self._random = np.random.default_rng(seed)
        self._take: _PinTake | None = None
        self._channel_on: dict[int, int] = {}
        self._paces: dict[int, _Pace] = {}
        self._pause_before: dict[int, float] = {}
        self._converted_at = -math.inf
        self._strays = 0

    def rewind(self, description: Description) -> Take:
        count = len(description.emg)
        if count > len(self._pins):
            raise InputError(
                f"The firmware has {count} EMG channels, and {len(self._pins)} pins are wired. "
                "The mcu's pins= takes up to eight."
            )
        self._take = _PinTake(self._source, description, self._seed)
        if self._take.clipped > _MOST_CLIPPED:
            warn(
                f"By the scale that the firmware states, {100 * self._take.clipped:.0f} % of the "
                "recording is beyond the converter's range, and is clipped."
            )
        self._channel_on = {pin: channel for channel, pin in enumerate(self._pins[:count])}
        self._paces = {}
        self._strays = 0
        return self._take

    def answer(self, question: list[str]) -> str:
        return str(self.convert(int(question[1]), float(question[2])))

    def convert(self, pin: int, seconds: float) -> int:
        """Return the code for a conversion of this pin that starts at this time."""
        take = self._take
        if take is None or pin not in self._channel_on:
            self._count_stray(pin)
            return round(float(self._random.normal(_MIDDLE, _NOISE)))
        self._pause_before[pin] = seconds - self._converted_at
        self._converted_at = seconds
        if pin not in self._paces and (self._paces or self._leads_its_row(pin)):
            self._paces[pin] = _Pace(take.rate, seconds)
        sample = self._paces[pin].sample_at(seconds) if pin in self._paces else 0
        take.length = max(take.length, sample + 1)
        return int(take.codes[self._channel_on[pin], sample % take.codes.shape[1]])

    def _leads_its_row(self, pin: int) -> bool:
        """A firmware that never stops sampling may be half way through a row at the rewind."""
        return self._pause_before[pin] == max(self._pause_before.values())

    def _count_stray(self, pin: int) -> None:
        self._strays += 1
        unread = [f"A{wired}" for wired in self._channel_on if wired not in self._paces]
        if self._strays == _STRAYS_TO_TELL and unread:
            warn(
                f"The signal is on {' and '.join(unread)}, which the firmware doesn't read. It "
                f"reads A{pin}. Name its pins in the channels' order, as in 'uno:pins=A2+A5'."
            )
