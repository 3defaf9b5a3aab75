"""The loops that touch every sample. On a board, viper compiles them to machine code.

Every value is three bytes, big-endian. `at` is a byte offset into the ring, and `rows` never
crosses the ring's end. Viper doesn't accept None as a return type, and a call costs it as much as
a whole value does, so each loop is written out in one function.
"""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from typing import TypeAlias

    import micropython
    from micropython import const

    ptr8: TypeAlias = "bytearray | memoryview"
    ptr16: TypeAlias = "array[int]"
    ptr32: TypeAlias = "array[int]"
elif sys.implementation.name == "micropython":
    import micropython
    from micropython import const
else:  # CPython runs the same loops as they stand
    from types import SimpleNamespace

    micropython = SimpleNamespace(viper=lambda function: function)
    const = int
    ptr8 = object
    ptr16 = object
    ptr32 = object

_CONVERSION_BYTES = const(27)
_PREFIX_MASK = const(0xF0)
_PREFIX = const(0xC0)  # the bits 1100, with which every good conversion begins
_VALUE_MASK = const(0xFFFFFF)
_FROM_NEIGHBOUR = const(0x40)  # in a compressed channel's mode


@micropython.viper
def alike_rows(ring: ptr8, at: int, stride: int, rows: int, chips: int) -> int:
    """How many leading rows are valid; or, negated, how many are not."""
    first = 0
    count = 0
    while count < rows:
        valid = 1
        status = at + _CONVERSION_BYTES * chips
        while status > at:
            status -= _CONVERSION_BYTES
            if (ring[status] & _PREFIX_MASK) != _PREFIX:
                valid = 0
        if count == 0:
            first = valid
        elif valid != first:
            break
        count += 1
        at += stride
    if first:
        return count
    return 0 - count


@micropython.viper
def stamp(ring: ptr8, at: int, value: int) -> int:
    """Writes a 16-bit reading as one value, and returns the place after it."""
    ring[at] = 0
    ring[at + 1] = value >> 8
    ring[at + 2] = value & 255
    return at + 3


@micropython.viper
def gather(
    ring: ptr8, at: int, stride: int, rows: int, offsets: ptr16, channels: int, out: ptr8
) -> int:
    """Copies only the channels in use, and returns their size."""
    size = 0
    while rows > 0:
        channel = 0
        while channel < channels:
            source = at + offsets[channel]
            out[size] = ring[source]
            out[size + 1] = ring[source + 1]
            out[size + 2] = ring[source + 2]
            size += 3
            channel += 1
        at += stride
        rows -= 1
    return size


@micropython.viper
def compress(
    ring: ptr8,
    at: int,
    stride: int,
    rows: int,
    offsets: ptr16,
    channels: int,
    out: ptr8,
    scratch: ptr32,
) -> int:
    """Section 5.3. Returns the size, which is at most 3 x rows + 1 bytes for each channel.

    `scratch` holds 2 x rows values: a channel's steps, then those less its neighbour's.
    """
    size = 0
    channel = 0
    while channel < channels:
        source = at + offsets[channel]
        mode_at = size
        out[size + 1] = ring[source]
        out[size + 2] = ring[source + 1]
        out[size + 3] = ring[source + 2]
        size += 4

        # x ^ (x << 1) has a bit wherever two neighbouring bits of x differ. Above the highest of
        # those there are only copies of the sign, so its length is the bits that x needs.
        last = (ring[source] << 16) | (ring[source + 1] << 8) | ring[source + 2]
        alone = 0
        paired = 0
        i = 1
        while i != rows:
            source += stride
            value = (ring[source] << 16) | (ring[source + 1] << 8) | ring[source + 2]
            step = (value - last) & _VALUE_MASK
            residual = (step - scratch[i]) & _VALUE_MASK
            scratch[i] = step
            scratch[rows + i] = residual
            alone |= step ^ (step << 1)
            paired |= residual ^ (residual << 1)
            last = value
            i += 1
        alone &= _VALUE_MASK
        paired &= _VALUE_MASK
        if channel == 0:
            paired = alone

        bits = 0
        while (alone >> bits) != 0 and (paired >> bits) != 0:
            bits += 1
        out[mode_at] = bits
        i = 1
        if (alone >> bits) != 0:
            out[mode_at] = bits | _FROM_NEIGHBOUR
            i += rows

        end = i + rows - 1
        mask = (1 << bits) - 1
        pool = 0
        held = 0
        while i != end:
            pool |= (scratch[i] & mask) << held
            held += bits
            while held >> 3:
                out[size] = pool & 255
                size += 1
                pool >>= 8
                held -= 8
            i += 1
        if held > 0:
            out[size] = pool
            size += 1
        channel += 1
    return size


@micropython.viper
def place(ring: ptr8, at: int, source: ptr8, size: int) -> int:
    """A copy that allocates no slice, for interrupt handlers."""
    i = 0
    while i < size:
        ring[at + i] = source[i]
        i += 1
    return size
