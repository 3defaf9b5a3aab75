"""Fixed packets. The boards here pack their bytes with `struct`, apart from myowire's own code."""

import binascii
import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import myowire
from myowire.base.errors import BoardError, InputError
from myowire.sources.packets import Packets
from myowire.wire.packet import description
from myowire.wire.packet.checksums import CHECKSUMS
from myowire.wire.packet.layout import Decoder
from tests.sources.boards import NOISE, Sketch, assert_right_or_lost, record, slip

SIXTEEN = np.random.default_rng(3).integers(0, 1024, (16, 6000))
SIX = SIXTEEN[:6]


def olimex(k):
    return struct.pack(">4B6HB", 0xA5, 0x5A, 2, k % 256, *SIX[:, k], 9)


def sending(message, rate=256, **options):
    return Sketch(message, rate, protocol="packet", **options)


@pytest.fixture
def described(tmp_path):
    def write(fields, head='sync = "AA 55"\nbyte_order = "little"'):
        (tmp_path / "mine.toml").write_text(f"{head}\nfields = [{fields}]\n")
        return tmp_path / "mine.toml"

    return write


def test_the_olimex_shield_is_recorded_count_for_count(tmp_path):
    with myowire.connect(sending(olimex, greeting="\x5a boot"), packet="olimex") as board:
        myowire.record(board, tmp_path / "a.bdf", 2)
    recording = myowire.read(tmp_path / "a.bdf")
    assert (recording.data.shape, recording.rate, recording.gaps) == ((6, 512), 256, [])
    assert (recording.scales[0].low, recording.scales[0].high) == (0, 1023)
    assert set(recording.aux["Switches"].data) == {9}
    assert_right_or_lost(recording.data, SIX)


@pytest.mark.parametrize("count", [1, 100, 253, 256, 258, 1024])
def test_loss_is_exact_although_the_counter_has_eight_bits(count):
    board = sending(lambda k: b"" if 700 <= k < 700 + count else olimex(k))
    recording, _ = record(board, 6, packet="olimex")
    first = assert_right_or_lost(recording.data, SIX)
    assert recording.gaps == [(700 - first, count)]


def test_packets_that_look_like_repeats_after_a_lap_are_lost_too_and_shift_nothing():
    board = sending(lambda k: b"" if 700 <= k < 700 + 254 else olimex(k))
    recording, _ = record(board, 3, packet="olimex")
    first = assert_right_or_lost(recording.data, SIX)
    assert recording.gaps == [(700 - first, 256)]


@pytest.mark.parametrize("at", range(17))
def test_a_dropped_or_added_byte_never_shifts_a_value(at):
    def message(k):
        whole = olimex(k)
        damaged = {600: whole[:at] + whole[at + 1 :], 650: whole[:at] + b"\1" + whole[at:]}
        return damaged.get(k, whole)

    recording, _ = record(sending(message), 1, packet="olimex")
    assert_right_or_lost(recording.data, SIX)
    assert 2 <= sum(gap.length for gap in recording.gaps) <= 4


def test_a_pause_of_the_host_is_a_gap_of_its_length():
    recording, _ = record(sending(olimex, away={4: 10}), 14, packet="olimex")
    assert slip(recording, SIX) == 0


def test_a_sketch_at_another_rate_is_pointed_out():
    _, info = record(sending(olimex, 125), packet="olimex")
    assert "Samples come at 125 Hz, not 256" in " ".join(info.caveats)
    recording, info = record(sending(olimex, 125), packet="olimex", rate=125)
    assert (recording.rate, len(info.caveats)) == (125, 1)


class Chords(Sketch):
    """Deaf for 2 s after the port opens, as an Uno is."""

    def __init__(self, channels, rate):
        super().__init__(self.packet, rate, protocol="packet")
        self.channels = channels
        self.streams = False

    def packet(self, k):
        values = SIXTEEN[: self.channels, k]
        packet = struct.pack(f">3B{self.channels}HB", 0xC7, 0x7C, k % 256, *values, 1)
        return packet if self.streams else b""

    def write(self, data):
        if self.time > 2:
            self.streams = {b"START\n": True, b"STOP\n": False}[data]


@pytest.mark.parametrize(("channels", "rate"), [(6, 250), (3, 500), (8, 250), (16, 500), (6, 512)])
def test_chords_boards_are_told_apart_started_and_stopped(channels, rate):
    recording, _ = record(board := Chords(channels, rate), packet="chords")
    assert (recording.n_channels, recording.rate, recording.gaps) == (channels, rate, [])
    assert_right_or_lost(recording.data, SIXTEEN[:channels])
    assert not board.streams


def test_each_described_baud_rate_is_tried():
    board = Chords(6, 250)
    hear = board.write
    bauds = []
    board.write = lambda data: hear(data) if bauds[-1] == 115200 else None
    driver = Packets(board, description.load("chords"), bauds.append)
    driver.describe()
    assert (bauds, driver.info.rate) == ([230400, 115200], 250)


def test_several_samples_in_a_packet_with_a_scale_and_a_crc(described):
    signal = (NOISE[:2] - 500) * 10_000

    def message(k):
        if k % 10 != 9:
            return b""
        values = signal[:, k - 9 : k + 1].T.ravel().tolist()
        body = struct.pack("<H", k // 10) + b"".join(v.to_bytes(3, signed=True) for v in values)
        body += struct.pack("<H", 3700)
        crc = binascii.crc_hqx(body, 0xFFFF) ^ (k == 2509)
        return b"\xaa\x55" + body + struct.pack("<H", crc)

    path = described("""
        { kind = "counter", type = "u16" },
        { kind = "emg", type = "i24", byte_order = "big", names = ["VL", "RF"], samples = 10, scale = 2e-5, unit = "mV" },
        { kind = "aux", type = "u16", names = ["Battery"], scale = 0.001, unit = "V" },
        { kind = "checksum", type = "u16", method = "crc16-ccitt-false", from = 2 },
    """)  # noqa: E501
    recording, _ = record(sending(message, 1000), packet=path)
    first = assert_right_or_lost(recording.data, signal * 0.02, 1e-6)
    assert (recording.names, recording.unit, recording.rate) == (["VL", "RF"], "uV", 1000)
    assert recording.gaps == [(2500 - first, 10)]
    assert recording.aux["Battery"].data[0] == pytest.approx(3.7)


@pytest.mark.parametrize(
    ("kind", "pack", "expected"),
    [
        ('"f32", unit = "V"', lambda v: struct.pack("<f", v * 1e-6), NOISE[:1]),
        ('"i32"', lambda v: struct.pack("<i", -v), -NOISE[:1]),
        ('"u24"', lambda v: (v + 16_000_000).to_bytes(3, "little"), NOISE[:1] + 16_000_000),
        ('"u16", zero = 512, scale = -2', lambda v: struct.pack("<H", v), (512 - NOISE[:1]) * 2),
    ],
)
def test_each_type_of_number(described, tmp_path, kind, pack, expected):
    board = sending(lambda k: b"\xaa\x55" + pack(int(NOISE[0, k])))
    with myowire.connect(board, packet=described(f'{{ kind = "emg", type = {kind} }}')) as board:
        myowire.record(board, tmp_path / "a.bdf", 1)
    recording = myowire.read(tmp_path / "a.bdf")
    assert (recording.rate, recording.gaps) == (256, [])
    assert_right_or_lost(recording.data, expected, 0.012)


@pytest.mark.parametrize(
    ("stamp", "form", "of", "samples"),
    [
        ('"time", type = "u32", unit = "us"', "<I", lambda k: (k * 1000 - 2_200_000) % 2**32, 12),
        ('"time", type = "u16", unit = "ms"', "<H", lambda k: (k + 63_300) % 2**16, 4),
        ('"time", type = "f32", unit = "s"', "<f", lambda k: k / 1000, 4),
        ('"counter", type = "u8", wrap = 100', "<B", lambda k: k // 4 % 100, 4),
        ('"counter", type = "u32", step = 12', "<I", lambda k: k, 12),
    ],
)
def test_any_time_or_counter_gives_the_rate_and_the_losses(described, stamp, form, of, samples):
    def message(k):
        if k % samples or 2400 <= k < 2424:
            return b""
        channels = NOISE[:2, k : k + samples].astype("<u2").tobytes()  # one after the other
        return b"\xaa\x55" + struct.pack(form, of(k)) + channels + b"\r\n"

    channel = f'{{ kind = "emg", type = "u16", samples = {samples} }}'
    end = '{ kind = "constant", type = "u16", value = 0x0A0D }'
    path = described(f"{{ kind = {stamp} }}, {channel}, {channel}, {end}")
    recording, _ = record(sending(message, 1000), 0.6, packet=path)
    first = assert_right_or_lost(recording.data, NOISE[:2])
    assert (recording.rate, recording.gaps) == (1000, [(2400 - first, 24)])


def test_a_time_in_the_wrong_byte_order_is_refused(described):
    board = sending(lambda k: b"\xaa\x55" + struct.pack(">IB", k * 3907, 5))
    with pytest.raises(BoardError, match="doesn't rise evenly"):
        record(board, packet=described(f'{{ kind = "time", type = "u32", unit = "us" }}, {EMG}'))


def test_bare_numbers_are_taken_only_where_their_starts_are_known(described):
    def bare(k):
        return NOISE[:2, k].astype("<u2").tobytes()[: 3 if k == 600 else 4]

    path = described('{ kind = "emg", type = "u16", count = 2 }', 'byte_order = "little"')
    with pytest.raises(InputError, match="needs sync bytes, a counter or a checksum"):
        myowire.connect(sending(bare), packet=path)
    (notifying := sending(bare)).in_pieces = True
    recording, _ = record(notifying, packet=path)
    assert len(recording.gaps) == 1
    assert_right_or_lost(recording.data, NOISE[:2])
    one_byte = sending(lambda k: bytes([NOISE[0, k] // 4]))
    assert_right_or_lost(record(one_byte, packet=described(EMG, ""))[0].data, NOISE[:1] // 4)


def test_a_counter_alone_can_frame_packets(described):
    def message(k):
        return b"" if k == 600 else struct.pack("<B3H", k % 256, *NOISE[:, k])

    fields = '{ kind = "counter", type = "u8" }, { kind = "emg", type = "u16", count = 3 }'
    path = described(fields, 'byte_order = "little"')
    recording, _ = record(sending(message, greeting="abc"), packet=path)
    assert_right_or_lost(recording.data, NOISE)
    assert [gap.length for gap in recording.gaps] == [2]


@pytest.mark.parametrize(
    ("method", "check"),
    [
        ("crc8", 0xF4),
        ("crc8-maxim", 0xA1),
        ("crc16-ccitt-false", 0x29B1),
        ("crc16-xmodem", 0x31C3),
        ("crc16-modbus", 0x4B37),
        ("crc8-dvb-s2", 0xBC),
        ("crc8-nrsc-5", 0xF7),
        ("crc16-arc", 0xBB3D),
        ("crc16-kermit", 0x2189),
        ("crc16-mcrf4xx", 0x6F91),
        ("crc16-x25", 0x906E),
        ("fletcher16", 0x1EDE),
        ("fletcher16-ubx", 0x15DD),
        ("crc32", 0xCBF43926),
        ("xor", 0x31),
        ("sum", 0xDD),
        ("negated-sum", 0x23),
        ("inverted-sum", 0x22),
    ],
)
def test_checksums_give_their_check_values(method, check):
    assert CHECKSUMS[method].of(b"123456789") % 256 ** (CHECKSUMS[method].size or 1) == check


@given(st.binary(max_size=60), st.integers(1, 50))
def test_the_decoder_gives_the_same_in_pieces_and_recovers_from_anything(noise, piece):
    (layout,) = description.load("olimex").layouts
    data = noise + b"".join(olimex(k) for k in range(8))
    decoder = Decoder(layout)
    pieces = [p for at in range(0, len(data), piece) for p in decoder.feed(data[at : at + piece])]
    assert pieces == Decoder(layout).feed(data)
    assert [packet.counter for packet in pieces + decoder.flush() if packet][-7:] == [*range(1, 8)]


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        (lambda k: olimex(k) + b"\0", "every 18 bytes, and it describes 17. It sent: A5 5A 02"),
        (lambda k: olimex(k).replace(b"\x5a\x02", b"\x5a\x03"), "check its constants"),
        (lambda k: b"12,34\n", "baud rate.* 31 32 2C"),
        (lambda k: b"", "Nothing comes"),
    ],
)
def test_bytes_that_do_not_fit_are_shown(message, cause):
    with pytest.raises(BoardError, match=cause):
        myowire.connect(sending(message, 50), packet="olimex")


EMG = '{ kind = "emg", type = "u8" }'


@pytest.mark.parametrize(
    ("fields", "head", "cause"),
    [
        (EMG, 'sinc = "AA"', "'sinc', which isn't one of"),
        (EMG, 'sync = "AG"', "bytes such as"),
        (EMG, "sync = [256]", "from 0 to 255"),
        (EMG + ', { kind = "time", type = "u8" }', "sync = 1", "lacks unit"),
        (EMG + ', { kind = "counter", type = "u8", wrap = 300 }', "", "from 4 to 256"),
        (EMG, "sync = 1\nrate = nan", "rate = nan"),
        ("", "sync = 1", "must be a list such as"),
        ('{ kind = "skip", type = "u8" }', "sync = 1", 'no field with kind = "emg"'),
        ('{ kind = "emg", type = "u16" }', "sync = 1", "Field 1 .* lacks byte_order"),
        ('{ kind = "emg", type = "u12" }', "sync = 1", "type = 'u12'"),
        ('{ kind = ["emg"], type = "u8" }', "sync = 1", "one of emg, aux"),
        ('{ kind = "emg", type = "u8", scale = 0 }', "sync = 1", "scale = 0"),
        ('{ kind = "emg", type = "u8", count = 4000 }', "sync = 1", "too large a packet"),
        ('{ kind = "emg", type = "u8", count = 2, names = ["a"] }', "sync = 1", "number of names"),
        (EMG + ', { kind = "checksum", type = "u8", method = "crc32" }', "", "u32 for crc32"),
        (EMG + ', { kind = "checksum", type = "u8", method = "xor", from = 1 }', "", "be less"),
    ],
)
def test_a_wrong_description_is_refused_with_its_cause(described, fields, head, cause):
    with pytest.raises(InputError, match=cause):
        description.load(described(fields, head))


def test_the_address_and_the_description_go_together():
    with pytest.raises(InputError, match=r"needs --packet.*chords, olimex"):
        myowire.connect(sending(olimex))
    with pytest.raises(InputError, match="starts with packet:"):
        myowire.connect(Sketch(olimex), packet="olimex")
    with pytest.raises(InputError, match="no packet description 'olymex'"):
        myowire.connect(sending(olimex), packet="olymex")
