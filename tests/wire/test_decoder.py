import struct
import zlib
from array import array
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from myowire import BoardError
from myowire.wire import messages as m
from myowire.wire.decoder import Damage, Decoder, Unreadable
from myowire.wire.description import Description
from myowire_device import native
from tests.support.golden import ENTRIES, FRAMES, message


def describe(**changes):
    return Description(
        replace(message("info"), **changes), [message(f"channel {k}") for k in (0, 1)], []
    )


@pytest.mark.parametrize("name", FRAMES)
def test_golden_frames_whole_byte_by_byte_and_with_added_fields(name):
    frame, expected = FRAMES[name], message(name)
    assert struct.unpack("<I", frame[-4:])[0] == zlib.crc32(frame[:-4])
    assert expected.encode() == frame
    assert Decoder().feed(frame) == [expected]
    decoder = Decoder()
    assert [item for byte in frame for item in decoder.feed(bytes([byte]))] == [expected]
    assert Decoder().feed(m.seal(frame[2], frame[6:-4] + b"added") + b"\xb5") == [expected]
    assert Decoder().feed(m.seal(frame[2], frame[6:-5])) == [Unreadable(frame[2], frame[6:-5])]


def test_the_golden_frames_cover_every_message():
    assert {frame[2] for frame in FRAMES.values()} == set(m.TYPES)


@pytest.mark.parametrize("name", ["data", "data, compressed and resent"])
def test_golden_samples(name):
    assert describe().unpack(message(name)).T.tolist() == ENTRIES[name]["rows"]


def test_the_compressed_golden_frame_is_what_section_5_3_says():
    first = sum((step & 0x7FF) << 11 * k for k, step in enumerate([1003, -1002, -11]))
    second = sum((step & 3) << 2 * k for k, step in enumerate([1, -1, 1]))
    by_hand = b"\x0b\0\0\x64" + first.to_bytes(5, "little") + b"\x42\x7f\xff\xff" + bytes([second])
    assert message("data, compressed and resent").samples == by_hand


@given(
    st.lists(st.one_of(st.binary(max_size=30), st.sampled_from([m.SYNC, FRAMES["info"][:9]]))),
    st.integers(1, 50),
)
def test_every_frame_is_found_after_any_garbage(garbage, size):
    stream, decoder = b"".join(junk + FRAMES["data"] for junk in garbage), Decoder()
    items = [x for at in range(0, len(stream), size) for x in decoder.feed(stream[at : at + size])]
    items += decoder.close()
    assert [x for x in items if not isinstance(x, Damage)] == [message("data")] * len(garbage)
    assert b"".join(x.data for x in items if isinstance(x, Damage)) == b"".join(garbage)


def test_no_flipped_bit_passes():
    for bit in range(8 * len(FRAMES["data"])):
        frame, decoder = bytearray(FRAMES["data"]), Decoder()
        frame[bit // 8] ^= 1 << bit % 8
        assert all(isinstance(item, Damage) for item in decoder.feed(frame) + decoder.close())


@given(st.integers(0, 2**32 - 1), st.integers(1, 40), st.integers(0, 24))
def test_the_firmwares_compression_is_lossless(seed, rows, bits):
    counts = (
        np.random.default_rng(seed).integers(0, 2**bits, (rows, 2)).cumsum(axis=0) % 2**24 - 2**23
    )
    ring = b"".join(int(count).to_bytes(3, "big", signed=True) for count in counts.flat)
    out = bytearray(6 * rows + 2)
    size = native.compress(ring, 0, 6, rows, array("H", [0, 3]), 2, out, array("I", [0] * 2 * rows))
    assert np.array_equal(describe().unpack(m.Data(0, 0, 0, rows, 1, bytes(out[:size]))), counts.T)


@pytest.mark.parametrize(
    "changes",
    [
        {"version": 2},
        {"rate_den": 0},
        {"rate_num": 4e9},
        {"channels": 60000},
        {"row_bytes": 5},
        {"row_bytes": 9000},
    ],
    ids=str,
)
def test_an_absurd_description_is_refused(changes):
    with pytest.raises(BoardError, match=r"section 4|protocol 2"):
        describe(**changes)


@pytest.mark.parametrize(
    "changes", [{"count": 0}, {"count": 65535}, {"count": 5}, {"flags": 7}], ids=str
)
def test_samples_that_dont_match_their_count_are_refused(changes):
    with pytest.raises(BoardError, match=r"section 5\.2"):
        describe().unpack(replace(message("data"), **changes))
