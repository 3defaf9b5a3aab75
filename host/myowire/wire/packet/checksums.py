"""The checksums that a packet may carry, by their names in the catalogue of CRCs."""

import binascii
import operator
from collections.abc import Callable
from functools import reduce
from typing import NamedTuple


class Checksum(NamedTuple):
    """`of` gives it for some bytes, not yet cut to its field. `size` is None if any will do."""

    of: Callable[[bytes], int]
    size: int | None


def _crc8(polynomial: int) -> Callable[[bytes], int]:
    table = []
    for value in range(256):
        for _ in range(8):
            value = ((value << 1) ^ (polynomial if value & 0x80 else 0)) & 0xFF
        table.append(value)
    return lambda data: reduce(lambda crc, byte: table[crc ^ byte], data, 0)


def _reflected_crc(polynomial: int, initial: int) -> Callable[[bytes], int]:
    table = []
    for value in range(256):
        for _ in range(8):
            value = (value >> 1) ^ (polynomial if value & 1 else 0)
        table.append(value)
    return lambda data: reduce(
        lambda crc, byte: (crc >> 8) ^ table[(crc ^ byte) & 0xFF], data, initial
    )


CHECKSUMS = {
    "sum": Checksum(sum, None),
    "negated-sum": Checksum(lambda data: -sum(data), None),
    "inverted-sum": Checksum(lambda data: ~sum(data), None),
    "xor": Checksum(lambda data: reduce(operator.xor, data, 0), 1),
    "crc8": Checksum(_crc8(0x07), 1),
    "crc8-maxim": Checksum(_reflected_crc(0x8C, 0), 1),
    "crc16-ccitt-false": Checksum(lambda data: binascii.crc_hqx(data, 0xFFFF), 2),
    "crc16-xmodem": Checksum(lambda data: binascii.crc_hqx(data, 0), 2),
    "crc16-modbus": Checksum(_reflected_crc(0xA001, 0xFFFF), 2),
    "crc32": Checksum(binascii.crc32, 4),
}
