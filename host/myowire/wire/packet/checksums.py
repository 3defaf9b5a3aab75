"""The checksums that a packet may carry, by their names in the catalogue of CRCs."""

import binascii
import operator
from collections.abc import Callable
from functools import reduce
from itertools import accumulate
from typing import NamedTuple


class Checksum(NamedTuple):
    """`of` gives it for some bytes, not yet cut to its field. `size` is None if any will do."""

    of: Callable[[bytes], int]
    size: int | None


def _crc8(polynomial: int, initial: int = 0) -> Checksum:
    table = []
    for value in range(256):
        for _ in range(8):
            value = ((value << 1) ^ (polynomial if value & 0x80 else 0)) & 0xFF
        table.append(value)
    return Checksum(lambda data: reduce(lambda crc, byte: table[crc ^ byte], data, initial), 1)


def _reflected_crc(size: int, polynomial: int, initial: int = 0, flip: int = 0) -> Checksum:
    table = []
    for value in range(256):
        for _ in range(8):
            value = (value >> 1) ^ (polynomial if value & 1 else 0)
        table.append(value)

    def of(data: bytes) -> int:
        crc = initial
        for byte in data:
            crc = (crc >> 8) ^ table[(crc ^ byte) & 0xFF]
        return crc ^ flip

    return Checksum(of, size)


def _fletcher(modulus: int) -> Checksum:
    def of(data: bytes) -> int:
        return (sum(accumulate(data)) % modulus) << 8 | sum(data) % modulus

    return Checksum(of, 2)


CHECKSUMS = {
    "sum": Checksum(sum, None),
    "negated-sum": Checksum(lambda data: -sum(data), None),
    "inverted-sum": Checksum(lambda data: ~sum(data), None),
    "xor": Checksum(lambda data: reduce(operator.xor, data, 0), 1),
    "fletcher16": _fletcher(255),
    "fletcher16-ubx": _fletcher(256),
    "crc8": _crc8(0x07),
    "crc8-dvb-s2": _crc8(0xD5),
    "crc8-nrsc-5": _crc8(0x31, 0xFF),
    "crc8-maxim": _reflected_crc(1, 0x8C),
    "crc16-ccitt-false": Checksum(lambda data: binascii.crc_hqx(data, 0xFFFF), 2),
    "crc16-xmodem": Checksum(lambda data: binascii.crc_hqx(data, 0), 2),
    "crc16-arc": _reflected_crc(2, 0xA001),
    "crc16-modbus": _reflected_crc(2, 0xA001, 0xFFFF),
    "crc16-kermit": _reflected_crc(2, 0x8408),
    "crc16-mcrf4xx": _reflected_crc(2, 0x8408, 0xFFFF),
    "crc16-x25": _reflected_crc(2, 0x8408, 0xFFFF, 0xFFFF),
    "crc32": Checksum(binascii.crc32, 4),
}
