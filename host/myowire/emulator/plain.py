"""Acts as a board that prints text or sends fixed packets. These are models, with no firmware.

Such a board samples from the moment it has power, and what the host doesn't take is gone.
"""

import math
import string
import uuid
from abc import ABC, abstractmethod
from collections.abc import Iterable
from fractions import Fraction

import numpy as np

from myowire import simulate
from myowire.base.errors import InputError
from myowire.base.files import StrPath
from myowire.emulator.faults import Fault
from myowire.emulator.ports import ATT_HEADER, Bluetooth
from myowire.emulator.truth import Truth
from myowire.emulator.wire import Wire
from myowire.formats.guessing import meaning
from myowire.model.layout import Layout
from myowire.model.recording import Recording, Samples
from myowire.wire.packet import description
from myowire.wire.packet.layout import Field, Kind

_OUTAGES = "stall", "unplug", "reboot"
_FAULTS = ("drop", "corrupt", "repeat", "reorder", "bytes", "burst", "delay", "bandwidth", "drift")
_UART = "6e40000{}-b5a3-f393-e0a9-e50e24dcca9e"  # Nordic's service is 1, to the board 2, from it 3
_WRITABLE = 0x0C
_NOTIFIES = 0x10
_DEFAULT_RATE = 1000
_LEAST_MTU = 23
STYLES = {
    "plain": "{values}",
    "plotter": "{labelled}",
    "teleplot": "{teleplot}",
    "tuple": "({values})",
    "json": '{{"t": {millis}, "emg": [{values}]}}',
}


def resampled(recording: Recording, rate: float) -> Samples:
    """The recording's EMG at this rate, with zeros where it is lost."""
    values = np.nan_to_num(recording.data)
    ratio = Fraction(rate / recording.rate).limit_denominator(4096)
    if ratio == 1:
        return values
    from scipy.signal import resample_poly

    return np.asarray(resample_poly(values, ratio.numerator, ratio.denominator, axis=1))


class PlainBoard(ABC):
    """The signal loops. `truth` has every sample since power-on, and a reboot begins a new run.

    A fault's `at` counts from the first connection. With `ble` it has Nordic's UART service.
    """

    def __init__(
        self, signal: Samples, rate: float, faults: Iterable[str], seed: int, ble: bool, keep: bool
    ) -> None:
        self.faults: list[Fault] = []
        self.truth = Truth(keep)
        self.connected = False
        self.config = {"name": "myowire-emulator"}
        self.port = _uart(self.config["name"]) if ble else None
        self._signal = signal
        self._rate = rate
        self._wire = Wire(self.faults, self.truth, seed)
        self._notification_bytes = _LEAST_MTU - ATT_HEADER
        self._powered_at: float | None = None
        self._now = 0.0
        self._rebooted = set[int]()
        self._samples_each = 1
        self._notifies_each = False  # in place of filling each notification
        self._boot()
        for fault in faults:
            self._add(Fault.parse(fault))

    @abstractmethod
    def _message(self, first: int, values: Samples) -> bytes:
        """What it sends for these samples, of which `first` is the first one's number."""

    def _boot(self) -> None:
        self._clock = 0.0
        self._taken = 0
        self.truth.begin_run()

    def _add(self, fault: Fault) -> None:
        if fault.name not in (*_FAULTS, *_OUTAGES):
            raise InputError(
                f"A text or packet board takes only the faults {', '.join(_FAULTS + _OUTAGES)}."
            )
        self.faults.append(fault)

    def inject(self, spec: str) -> None:
        """Add a fault from now on. Its `at` counts from now, and is 0 unless given."""
        self._add(Fault.parse(spec).injected(spec, self._wire.elapsed))

    def _active(self, name: str) -> list[Fault]:
        return [f for f in self.faults if f.name == name and f.active(self._wire.elapsed)]

    @property
    def present(self) -> bool:
        return not self._active("unplug")

    def connect(self, mtu: int = 247) -> bool:
        if self._powered_at is None:
            self._powered_at = self._now
        self._notification_bytes = mtu - ATT_HEADER
        self.connected = self.present
        return self.connected

    def disconnect(self) -> None:
        self.connected = False
        self._wire.clear()

    def receive(self, data: bytes) -> None:  # noqa: B027
        """It takes no commands."""

    def advance(self, now: float) -> None:
        drift = sum(fault["ppm"] for fault in self._active("drift")) / 1e6
        passed = now - self._now
        self._now = now
        self._wire.now = now
        if self._powered_at is None:
            return
        self._wire.elapsed = now - self._powered_at
        if self.connected and not self.present:
            self.disconnect()
        if reboots := self._active("reboot"):
            if id(reboots[0]) not in self._rebooted:
                self._rebooted.add(id(reboots[0]))
                self._boot()
            return
        self._clock += passed * (1 + drift)
        self._sample(math.floor(self._clock * self._rate / self._samples_each))

    def _sample(self, messages_due: int) -> None:
        numbers = np.arange(self._taken, messages_due * self._samples_each)
        values = self._signal[:, numbers % self._signal.shape[1]]
        if len(numbers):
            self.truth.add(values)
            self.truth.lengths[-1] += len(numbers)
        sends = self.connected and not self._active("stall")
        for at in range(0, len(numbers), self._samples_each):
            if not (sends and self._wire.has_room()):
                break
            if message := self._message(self._taken + at, values[:, at : at + self._samples_each]):
                self._wire.send(message)
        self._taken += len(numbers)

    def transmit(self) -> list[bytes]:
        packets = self._wire.for_host()
        if self.port is None:
            return packets
        size = self._notification_bytes
        if self._notifies_each:
            return [data[at : at + size] for data in packets for at in range(0, len(data), size)]
        data = b"".join(packets)
        return [data[at : at + size] for at in range(0, len(data), size)]

    def close(self) -> None:
        self.disconnect()


def _uart(name: str) -> Bluetooth:
    """A radio that only declares the service. The board moves the bytes itself."""
    radio = Bluetooth(lambda _: False)
    service, to_board, from_board = (uuid.UUID(_UART.format(k)).bytes[::-1] for k in (1, 2, 3))
    radio.gatts_register_services(((service, ((to_board, _WRITABLE), (from_board, _NOTIFIES))),))
    flags_and_service = b"\x02\x01\x06\x11\x07" + service
    full_name = bytes([len(name) + 1, 0x09]) + name.encode()
    radio.gap_advertise(100_000, flags_and_service, full_name)
    return radio


def _muscle(channels: int, rate: float, seed: int) -> Recording:
    return simulate.grid(Layout.regular(channels, 1), 60, rate, seed)


class _Template(string.Formatter):
    """Fields are plain names or numbers: no attributes, no items."""

    def get_field(self, field_name: str, args: object, kwargs: object) -> tuple[object, str]:
        assert isinstance(kwargs, dict)
        return kwargs[field_name], field_name


class TextBoard(PlainBoard):
    """Prints each sample in one of `STYLES`, or by a template such as "{micros},{values}".

    Whole numbers are printed as such, and any others with two decimals, as Arduino does.
    Raises `InputError` for a template that it can't fill in.
    """

    def __init__(
        self,
        recording: Recording | None = None,
        style: str = "plain",
        *,
        faults: Iterable[str] = (),
        seed: int = 0,
        ble: bool = False,
        keep_truth: bool = True,
    ) -> None:
        recording = recording or _muscle(2, _DEFAULT_RATE, seed)
        signal = np.nan_to_num(recording.data)
        self._decimals = 0 if (signal == np.rint(signal)).all() else 2
        self._names = recording.names
        self._template = STYLES.get(style, style).replace("\\n", "\r\n")
        signal = signal.round(self._decimals)
        super().__init__(signal, recording.rate, faults, seed, ble, keep_truth)
        try:
            is_sound = "{" in self._template and bool(self._message(0, signal[:, :1]))
        except (KeyError, ValueError):
            is_sound = False
        if not is_sound:
            raise InputError(
                f"The text style is '{style}'. Give one of {', '.join(STYLES)}, or a template with "
                f"{{values}}, {{1}} to {{{len(signal)}}}, {{n}}, {{seconds}}, {{millis}} "
                "or {micros}."
            )

    def _message(self, first: int, values: Samples) -> bytes:
        texts = [f"{value:.{self._decimals}f}" for value in values[:, 0].tolist()]
        pairs = [f"{name}:{text}" for name, text in zip(self._names, texts, strict=True)]
        micros = round(first * 1e6 / self._rate)
        fields = {
            "values": ",".join(texts),
            "labelled": ",".join(pairs),
            "teleplot": "\r\n".join(f">{pair}" for pair in pairs),
            "n": first,
            "seconds": f"{micros / 1e6:.6f}",
            "millis": micros // 1000 % 2**32,
            "micros": micros % 2**32,
        }
        numbered = {str(number): text for number, text in enumerate(texts, 1)}
        return _Template().vformat(self._template, (), fields | numbered).encode() + b"\r\n"


class PacketBoard(PlainBoard):
    """Sends the packet that `packet` names or describes, once it has had any start command.

    A recording in uV is scaled as the description says; without a unit there, a count is 1 uV
    around mid-scale, or the least of 2, 4, 8 uV and so on at which the channel fits. Uncalibrated
    counts go out as they are. Spare channels are at rest.
    Raises `InputError` for a bad description, or a recording with too many channels.
    """

    def __init__(
        self,
        recording: Recording | None,
        packet: StrPath,
        *,
        faults: Iterable[str] = (),
        seed: int = 0,
        ble: bool = False,
        keep_truth: bool = True,
    ) -> None:
        self._description = description.load(packet)
        by_channels = {
            sum(field.count for field in layout.signals if field.kind is Kind.EMG): layout
            for layout in self._description.layouts
        }
        rates = self._description.rates or (recording.rate if recording else _DEFAULT_RATE,)
        source = recording or _muscle(next(iter(by_channels)), max(rates), seed)
        if source.n_channels > max(by_channels):
            raise InputError(
                f"The packet holds {max(by_channels)} channels, not {source.n_channels}. "
                "Pick some with --channels."
            )
        self._layout = by_channels[min(n for n in by_channels if n >= source.n_channels)]
        rate = min(rates, key=lambda rate: abs(rate - source.rate))
        self._fields = [field for field in self._layout.signals for _ in range(field.count)]
        self._emg = [k for k, field in enumerate(self._fields) if field.kind is Kind.EMG]
        given = resampled(source, rate)
        signal = np.zeros((len(self._emg), given.shape[1]))
        signal[: len(given)] = given
        for row, place in zip(signal, self._emg, strict=True):
            row[:] = _as_stored(row, self._fields[place], source.unit)
        self._heard = b""
        super().__init__(signal, rate, faults, seed, ble, keep_truth)
        self._samples_each = self._layout.samples
        self._notifies_each = not self._layout.is_framed

    def _boot(self) -> None:
        super()._boot()
        self._streams = not self._description.start

    def receive(self, data: bytes) -> None:
        start = self._description.start
        stop = self._description.stop
        for byte in data:
            self._heard = (self._heard + bytes([byte]))[-max(len(start), len(stop), 1) :]
            if start and self._heard.endswith(start):
                self._streams = not self._active("reboot")
            elif stop and self._heard.endswith(stop):
                self._streams = False

    def _message(self, first: int, values: Samples) -> bytes:
        if not self._streams:
            return b""
        rows = [[0.0] * len(self._fields) for _ in range(values.shape[1])]
        for row, sample in zip(rows, values.T.tolist(), strict=True):
            for place, value in zip(self._emg, sample, strict=True):
                field = self._fields[place]
                row[place] = value / _step(field) + field.zero
        return self._layout.write(first // self._samples_each, rows, first / self._rate)


def _step(field: Field) -> float:
    return field.scale * (meaning.microvolts(field.unit) or 1)


def _as_stored(values: Samples, field: Field, unit: str) -> Samples:
    """What a host should read: the values, rounded and clipped as the field makes them."""
    numbers = values / _step(field) + field.zero
    if field.number.form != "f":
        low, high = field.limits
        if unit == "uV" and not meaning.microvolts(field.unit) and not field.zero:
            too_large = np.abs(numbers).max() / max((high - low) // 2, 1)
            numbers /= 2 ** math.ceil(math.log2(max(too_large, 1)))
            numbers += (low + high + 1) // 2
        numbers = np.clip(np.rint(numbers), low, high)
    return (numbers - field.zero) * _step(field)
