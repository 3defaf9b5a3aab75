"""The loops that touch every sample. On a board, viper compiles them to machine code.

Every value is three bytes, big-endian. `at` is a byte offset into the ring, and `rows` never
crosses the ring's end. Viper doesn't accept None as a return type.
"""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from typing import TypeAlias

    import micropython

    ptr8: TypeAlias = "bytearray | memoryview"
    ptr16: TypeAlias = "array[int]"
    ptr32: TypeAlias = "array[int]"
elif sys.implementation.name == "micropython":
    import micropython
else:  # CPython runs the same loops as they stand
    from types import SimpleNamespace

    micropython = SimpleNamespace(viper=lambda function: function)
    ptr8 = ptr16 = ptr32 = object


@micropython.viper
def alike_rows(ring: ptr8, at: int, stride: int, rows: int, chips: int) -> int:
    """How many leading rows are valid; or, negated, how many are not."""
    first = 0
    count = 0
    while count < rows:
        valid = 1
        status = at + 27 * chips
        while status > at:
            status -= 27
            if (ring[status] & 0xF0) != 0xC0:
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
def stamp(ring: ptr8, at: int, stride: int, rows: int, value: int) -> int:
    """Writes one 16-bit value into each row."""
    while rows > 0:
        ring[at] = 0
        ring[at + 1] = value >> 8
        ring[at + 2] = value & 255
        at += stride
        rows -= 1
    return at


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
    """Section 5.3. Writes at most 3 x rows + 1 bytes a channel; scratch holds 2 x rows values."""
    size = 0
    channel = 0
    while channel < channels:
        source = at + offsets[channel]
        head = size
        out[size + 1] = ring[source]
        out[size + 2] = ring[source + 1]
        out[size + 3] = ring[source + 2]
        size += 4
        last = (ring[source] << 16) | (ring[source + 1] << 8) | ring[source + 2]
        # Folding a residual's sign into its lowest bit makes its length the bits that it needs.
        alone = 0
        paired = 0
        i = 1
        while i < rows:
            source += stride
            value = (ring[source] << 16) | (ring[source + 1] << 8) | ring[source + 2]
            step = (value - last) & 0xFFFFFF
            residual = (step - scratch[i]) & 0xFFFFFF
            scratch[i] = step
            scratch[rows + i] = residual
            alone |= ((step << 1) ^ (0 - (step >> 23))) & 0xFFFFFF
            paired |= ((residual << 1) ^ (0 - (residual >> 23))) & 0xFFFFFF
            last = value
            i += 1
        bits = 0
        while (alone >> bits) != 0 and (channel == 0 or (paired >> bits) != 0):
            bits += 1
        i = 1
        out[head] = bits
        if (alone >> bits) != 0:
            out[head] = bits | 64
            i += rows
        end = i + rows - 1
        pool = 0
        held = 0
        while i < end:
            pool |= (scratch[i] & ((1 << bits) - 1)) << held
            held += bits
            while held >= 8:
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
