"""What `mcu` names: a microcontroller, and how it is wired. Written as `name:key=value,...`."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

from myowire.base.errors import InputError

_ARDUINOS = {
    "uno": "atmega328p",
    "nano": "atmega328p",
    "mega": "atmega2560",
}
_ANALOGUE_PINS = 8  # all that simavr can drive
# As on ST's Nucleo boards, where USART2 leads to the USB port. 16 MHz is the clock after reset.
_STM32F4 = {
    "uart": "usart2",
    "spi": "spi1",
    "cs": "gpioPortA.4",
    "drdy": "gpioPortB.0",
    "mhz": "16",
}
_CORTEX_KEYS = "uart", "spi", "drdy", "cs", "start", "reset", "mhz"
_BEFORE_KEYS = re.compile(r":(?=\s*\w+\s*=)")  # a Windows path has a colon too, but no key
_ELF_MACHINES = {83: "an AVR", 40: "an ARM"}  # by the e_machine field of the header


@dataclass(frozen=True)
class Avr:
    """`pins` are the analogue inputs that carry the channels, in the channels' order."""

    name: str
    hz: int
    uart: int
    pins: tuple[int, ...]


@dataclass(frozen=True)
class Pin:
    """One pin of a GPIO port, by the port's name in the platform file."""

    port: str
    number: int


@dataclass(frozen=True)
class CortexM:
    """`platform` is a file, or the name of one of Renode's. An unwired pin is None.

    `hz` is None where the platform's own clocks stand.
    """

    platform: Path | str
    hz: int | None
    uart: str
    spi: str
    drdy: Pin
    cs: Pin | None
    start: Pin | None
    reset: Pin | None


def relative_to(folder: Path, mcu: str) -> str:
    """Return `mcu` with its platform file, if it names one, taken from `folder`."""
    name, *rest = _BEFORE_KEYS.split(mcu.strip(), maxsplit=1)
    return ":".join([str(folder / name), *rest]) if name.endswith(".repl") else mcu


def parse_target(mcu: str) -> Avr | CortexM:
    """Return what `mcu` describes. Raises InputError if it is wrong."""
    name, *rest = _BEFORE_KEYS.split(mcu.strip(), maxsplit=1)
    given = {}
    for part in rest[0].split(",") if rest else []:
        key, _, value = part.partition("=")
        given[key.strip()] = value.strip()
    if name.endswith(".repl"):
        if not Path(name).is_file():
            raise InputError(f"There is no platform file {name}.")
        return _cortex(Path(name).resolve(), given)
    name = _ARDUINOS.get(name.lower(), name.lower())
    if re.fullmatch(r"at(mega|tiny|90)\w+", name):
        return _avr(name, given)
    if name == "stm32f4":
        return _cortex(name, _STM32F4 | given)
    if given and re.fullmatch(r"[\w-]+", name):
        return _cortex(name, given)
    raise InputError(
        f"The mcu '{name}' isn't known. Give {', '.join(_ARDUINOS)}, an AVR such as atmega328p, "
        "or stm32f4; or a platform of Renode's or a .repl file with its wiring, such as "
        "'board.repl:uart=usart2,spi=spi1,cs=gpioPortA.4,drdy=gpioPortB.0'."
    )


def check_image(image: Path, target: Avr | CortexM) -> None:
    """Raise InputError unless `image` is an ELF file for that kind of processor."""
    try:
        with image.open("rb") as file:
            header = file.read(20)
    except OSError as error:
        raise InputError(f"Can't read the image {image}: {error.strerror}.") from error
    if not header.startswith(b"\x7fELF"):
        raise InputError(f"{image} is no ELF file. Give the .elf that lies beside a .hex or .bin.")
    found = _ELF_MACHINES.get(int.from_bytes(header[18:20], "little"), "another processor")
    wanted = "an AVR" if isinstance(target, Avr) else "an ARM"
    if found != wanted:
        raise InputError(f"{image} was built for {found}, and the mcu is {wanted}.")


def _check_keys(given: dict[str, str], keys: tuple[str, ...]) -> None:
    for key in given:
        if key not in keys:
            raise InputError(f"This mcu takes {', '.join(keys)}, not '{key}'.")


def _hz(text: str) -> int:
    try:
        mhz = float(text)
    except ValueError:
        mhz = math.nan
    if not 1 <= mhz <= 1000:
        raise InputError(f"The mcu's mhz is '{text}'; it must be a number from 1 to 1000.")
    return round(mhz * 1e6)


def _avr(name: str, given: dict[str, str]) -> Avr:
    _check_keys(given, ("pins", "uart", "mhz"))
    uart = given.get("uart", "0")
    if not re.fullmatch("[0-3]", uart):
        raise InputError(f"The mcu's uart is '{uart}'; it must be 0, 1, 2 or 3.")
    pins = tuple(range(_ANALOGUE_PINS))
    if "pins" in given:
        if not re.fullmatch(r"A[0-7](\+A[0-7])*", given["pins"]):
            raise InputError(f"The pins are '{given['pins']}'; list some of A0 to A7, as A2+A5.")
        pins = tuple(int(pin[1]) for pin in given["pins"].split("+"))
        if len(set(pins)) < len(pins):
            raise InputError(f"The pins {given['pins']} name one pin twice.")
    return Avr(name, _hz(given.get("mhz", "16")), int(uart), pins)


def _pin(key: str, text: str) -> Pin:
    found = re.fullmatch(r"(\w+)\.([0-9]{1,3})", text)
    if not found:
        raise InputError(f"The mcu's {key} is '{text}'; give a port and a pin, as gpioPortA.4.")
    return Pin(found[1], int(found[2]))


def _cortex(platform: Path | str, given: dict[str, str]) -> CortexM:
    _check_keys(given, _CORTEX_KEYS)
    if missing := [key for key in ("uart", "spi", "drdy") if key not in given]:
        raise InputError(
            f"The mcu lacks {' and '.join(missing)}. After its name, give the wiring, such as "
            "':uart=usart2,spi=spi1,cs=gpioPortA.4,drdy=gpioPortB.0'."
        )
    for key in "uart", "spi":
        if not re.fullmatch(r"\w+", given[key]):
            raise InputError(f"The mcu's {key} is '{given[key]}'; give its name in the platform.")
    wired = {
        key: _pin(key, given[key])
        for key in ("cs", "start", "reset")
        if given.get(key, "none") != "none"
    }
    return CortexM(
        platform=platform,
        hz=_hz(given["mhz"]) if "mhz" in given else None,
        uart=given["uart"],
        spi=given["spi"],
        drdy=_pin("drdy", given["drdy"]),
        cs=wired.get("cs"),
        start=wired.get("start"),
        reset=wired.get("reset"),
    )
