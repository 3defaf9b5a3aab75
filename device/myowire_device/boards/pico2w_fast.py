"""The two jobs that touch every byte sent, done in ways that only the RP2350 has."""

# ruff: noqa: F821, ANN001, ANN202
# mypy: disable-error-code="name-defined,attr-defined,call-overload,no-untyped-def,untyped-decorator,no-untyped-call"

from array import array
from binascii import crc32

import micropython
import rp2
from machine import mem32
from uctypes import addressof

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# The DMA's sniffer, which sums what one channel moves (RP2350 datasheet, 12.6)
_SNIFF_CTRL = 0x50000454
_SNIFF_DATA = 0x50000458
_ENABLE = 1
_CHANNEL_SHIFT = 1
_AS_ZLIB = 1 << 5 | 1 << 10 | 1 << 11  # CRC-32 of reversed bits; reverse and invert the result

_job = array("I", [0] * 6)


class DmaCrc:
    """CRC-32 by the DMA, which takes a cycle for a byte where `binascii` takes sixteen."""

    def __init__(self) -> None:
        self._channel: "Any" = rp2.DMA()  # the stubs lack its documented attributes
        self._sink = bytearray(1)
        control = self._channel.pack_ctrl(size=0, inc_write=False, sniff_en=True)
        self._channel.config(write=self._sink, ctrl=control)
        mem32[_SNIFF_CTRL] = _ENABLE | self._channel.channel << _CHANNEL_SHIFT | _AS_ZLIB

    def of(self, data: "Any") -> int:
        """The same as `binascii.crc32`, for at least one byte."""
        mem32[_SNIFF_DATA] = -1
        self._channel.config(read=data, count=len(data), trigger=True)
        while self._channel.active():
            pass
        return int(mem32[_SNIFF_DATA] & 0xFFFFFFFF)

    def works(self) -> bool:
        """Whether it agrees with `binascii` on this chip."""
        sample = bytearray(range(255))
        return bool(self.of(sample) == crc32(sample))


def gather(
    ring: bytearray,
    at: int,
    stride: int,
    rows: int,
    offsets: "array[int]",
    channels: int,
    out: memoryview,
) -> int:
    """The same as `native.gather`, for at least one value. It spoils the byte after the last."""
    _job[0] = addressof(ring) + at
    _job[1] = addressof(out)
    _job[2] = addressof(offsets)
    _job[3] = addressof(offsets) + 2 * channels
    _job[4] = stride
    _job[5] = rows
    _copy_values(_job)
    return 3 * channels * rows


@micropython.asm_thumb
def _copy_values(r0):
    # The Cortex-M33 reads and writes a word at any address, so a value is moved as four bytes.
    ldr(r1, [r0, 0])  # the row
    ldr(r2, [r0, 4])  # where the next value goes
    ldr(r4, [r0, 12])  # the end of the offsets
    ldr(r5, [r0, 20])  # rows left
    label(ROW)
    ldr(r3, [r0, 8])  # the next offset
    label(VALUE)
    ldrh(r6, [r3, 0])
    add(r6, r6, r1)
    ldr(r6, [r6, 0])
    str(r6, [r2, 0])
    add(r2, 3)
    add(r3, 2)
    cmp(r3, r4)
    bne(VALUE)
    ldr(r6, [r0, 16])  # the stride
    add(r1, r1, r6)
    sub(r5, 1)
    bne(ROW)
