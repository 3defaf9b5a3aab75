"""The OpenBCI Cyton's packets, which have a counter but no checksum, and its commands."""

import math
from collections.abc import Iterable

RATE = 250  # packets a second
CHANNELS = 8  # in a packet
COUNTER_LAP = 256
GAINS = (1, 2, 4, 6, 8, 12, 24)  # by their codes
DEFAULT_GAIN = 24
TOP = 2**23 - 1

# Its firmware sets the ADS1299's lead-off current to these, and no command changes them.
TEST_AMPERES = 6e-9
TEST_HZ = 31.25
SERIES_OHMS = 2200  # between an electrode and its pin

RESET = b"v"  # which also restores the default gain
START = b"b"
STOP = b"s"
END_OF_REPLY = b"$$$"
CHANNEL_LETTERS = "12345678QWERTYUI"

_HEADER = 0xA0
_FOOTER = 0xC0  # its low four bits say what the auxiliary bytes hold
_SIZE = 33
_VALUE_BYTES = 3
_AUX_BYTES = 6


def step_uv(gain: int) -> float:
    """The size of one count at this gain."""
    return 4.5e6 / gain / TOP


STEP_UV = step_uv(DEFAULT_GAIN)


def gain_command(channel: int, gain: int) -> bytes:
    """Sets a channel, counted from 0, to its defaults but for the gain.

    The defaults are: on, normal input, in the bias, on SRB2 and off SRB1.
    """
    return f"x{CHANNEL_LETTERS[channel]}0{GAINS.index(gain)}0110X".encode()


def current_command(channel: int, on: bool) -> bytes:
    """Switches the test current on a channel's N pin, where its own electrode is."""
    return f"z{CHANNEL_LETTERS[channel]}0{int(on)}Z".encode()


def harmonic(number: int, daisy: bool) -> float:
    """The peak of an odd harmonic of the square test current, in amperes, as samples show it.

    The converter has a sinc^3 filter, and with a Daisy each sample is the mean of two.
    """
    angle = math.pi * number * TEST_HZ / RATE
    filtered = (math.sin(angle) / angle) ** 3
    if daisy:
        filtered *= math.cos(angle)
    return TEST_AMPERES * 4 / (math.pi * number) * filtered


def encode(counter: int, counts: Iterable[int]) -> bytes:
    """A packet with these eight counts."""
    values = b"".join(int(count).to_bytes(_VALUE_BYTES, "big", signed=True) for count in counts)
    return bytes([_HEADER, counter % COUNTER_LAP]) + values + bytes(_AUX_BYTES) + bytes([_FOOTER])


class Decoder:
    """Finds packets in a stream. `skipped` counts the bytes that were in none."""

    def __init__(self) -> None:
        self._waiting = b""
        self._in_step = True
        self.skipped = 0

    def feed(self, data: bytes) -> list[tuple[int, list[int]]]:
        """The counter and the counts of each packet that `data` completes."""
        stream = self._waiting + data
        packets = []
        at = 0
        while len(stream) - at >= (_SIZE if self._in_step else _SIZE + 2):
            self._in_step = self._is_packet(stream, at)
            if self._in_step:
                packets.append((stream[at + 1], _counts(stream[at + 2 : at + _SIZE])))
                at += _SIZE
            else:
                self.skipped += 1
                at += 1
        self._waiting = stream[at:]
        return packets

    def _is_packet(self, stream: bytes, at: int) -> bool:
        if stream[at] != _HEADER or stream[at + _SIZE - 1] & 0xF0 != _FOOTER:
            return False
        # Samples can look like a packet, so after damage the next header must be in its place too.
        following = bytes([_HEADER, (stream[at + 1] + 1) % COUNTER_LAP])
        return self._in_step or stream.startswith(following, at + _SIZE)


def _counts(data: bytes) -> list[int]:
    places = range(0, CHANNELS * _VALUE_BYTES, _VALUE_BYTES)
    return [int.from_bytes(data[k : k + _VALUE_BYTES], "big", signed=True) for k in places]
