"""The parts of `--image` that need no emulator. tests/images runs real images."""

import pytest

from myowire import Recording
from myowire.base.errors import InputError, MyowireWarning
from myowire.emulator.image.ads1299 import Ads1299, Opcode
from myowire.emulator.image.playback import Source
from myowire.emulator.image.targets import Avr, Pin, parse_target, relative_to
from myowire.emulator.image.uart import Splitter
from myowire.harness import Emulator
from tests.support.golden import FRAMES

AVR, ARM = 83, 40  # in an ELF header


def elf(folder, machine):
    path = folder / "firmware.elf"
    path.write_bytes(b"\x7fELF".ljust(18, b"\0") + machine.to_bytes(2, "little"))
    return path


def test_an_mcu_has_defaults_that_its_settings_replace():
    assert parse_target("Mega:pins=A5+A2, mhz=8") == Avr("atmega2560", 8_000_000, 0, (5, 2))
    target = parse_target("stm32f4:cs=none,start=gpioPortC.13")
    assert (target.uart, target.cs, target.start) == ("usart2", None, Pin("gpioPortC", 13))


def test_a_platform_file_is_found_beside_the_test(tmp_path):
    (tmp_path / "my board.repl").touch()
    mcu = relative_to(tmp_path, "my board.repl:uart=u,spi=s,drdy=gpio.1")
    assert parse_target(mcu).platform == (tmp_path / "my board.repl").resolve()


@pytest.mark.parametrize(
    ("mcu", "cause"),
    [
        ("esp32", "'esp32' isn't known"),
        ("uno:pins=A0+A0", "one pin twice"),
        ("uno:pins=A9", "A0 to A7"),
        ("uno:spi=spi1", "not 'spi'"),
        ("uno:mhz=nan", "from 1 to 1000"),
        ("nrf52840:uart=uart0", "lacks spi and drdy"),
        ("stm32f4:drdy=PB0", "as gpioPortA.4"),
        ("stm32f4:uart=two words", "its name in the platform"),
        ("absent.repl:uart=u", "no platform file"),
    ],
)
def test_a_wrong_mcu_is_refused_with_the_cause(mcu, cause):
    with pytest.raises(InputError, match=cause):
        parse_target(mcu)


def test_a_wrong_image_or_fault_is_refused_with_the_cause(tmp_path):
    (tmp_path / "firmware.hex").write_bytes(b":00000001FF\n")
    with pytest.raises(InputError, match="no ELF file"):
        Emulator(image=tmp_path / "firmware.hex", mcu="uno")
    with pytest.raises(InputError, match="built for an ARM, and the mcu is an AVR"):
        Emulator(image=elf(tmp_path, ARM), mcu="uno")
    with pytest.raises(InputError, match="not flat"):
        Emulator(image=elf(tmp_path, AVR), mcu="uno", faults="flat:channel=1")


@pytest.mark.parametrize(
    ("machine", "mcu", "advice"), [(AVR, "uno", "libsimavr-dev"), (ARM, "stm32f4", "renode-cli")]
)
def test_a_missing_emulator_says_how_to_install_it(
    cli, tmp_path, monkeypatch, machine, mcu, advice
):
    monkeypatch.setenv("CC", "absent-compiler")
    monkeypatch.setenv("MYOWIRE_RENODE", "absent-renode")
    done = cli("emulate", "--image", elf(tmp_path, machine), "--mcu", mcu)
    assert done.code == 2
    assert advice in done.err


@pytest.mark.parametrize("size", [1, 5, 7, 1000])
def test_a_uarts_bytes_are_cut_into_frames_however_they_arrive(size):
    packets = [FRAMES["info"], FRAMES["data"], FRAMES["gone"]]
    stream = b"".join(packets)
    splitter = Splitter()
    pieces = [stream[at : at + size] for at in range(0, len(stream), size)]
    assert [packet for piece in pieces for packet in splitter.feed(piece)] == packets


def test_text_and_a_frame_that_is_cut_short_pass_unchanged():
    stream = b"debug\r\n" + FRAMES["data"][:-3]
    splitter = Splitter()
    packets = [packet for piece in [stream] + [b""] * 30 for packet in splitter.feed(piece)]
    assert packets == [b"debug\r\n", FRAMES["data"][:-3]]


@pytest.fixture
def chip():
    """With +1 mV on its first input and -1 V on its second."""
    return Ads1299(Source(Recording([[1e3] * 8, [-1e6] * 8], 250), 0), 0)


def send(chip, *sent):
    answers = [chip.answer(["spi", str(int(byte))]) for byte in sent]
    return answers[-1]


def test_the_ads1299_converts_as_its_datasheet_says(chip):
    send(chip, Opcode.SDATAC)
    assert send(chip, Opcode.RREG, 3) == "out=3e96c060"
    send(chip, Opcode.WREG | 0x03, 0, 0xE0)  # the reference on
    send(chip, Opcode.WREG | 0x05, 1, 0x60, 0x60)  # two inputs at gain 24
    assert send(chip, Opcode.RDATAC, Opcode.START) == "period=4000000"
    one_millivolt = round(1e-3 * 24 / 4.5 * 2**23)
    assert chip.answer(["convert"]).startswith(f"out=c00000{one_millivolt:06x}800000")


def test_the_ads1299_warns_of_the_usual_mistakes(chip):
    with pytest.warns(MyowireWarning, match="until it gets SDATAC"):
        send(chip, Opcode.WREG | 0x03, 0, 0xE0)
    with pytest.warns(MyowireWarning, match="reference off"):
        send(chip, Opcode.START)
    assert chip.answer(["convert"]) == "out=c00000" + "00" * 24
