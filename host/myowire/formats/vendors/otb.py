"""OT Bioelettronica's .otb+ and .otb4: tar archives of raw samples, described in XML."""

import re
import tarfile
from collections.abc import Iterable
from itertools import groupby
from pathlib import Path, PurePosixPath
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray

from myowire.base.errors import InputError
from myowire.base.limits import check_parts, check_unpacked, load_xml
from myowire.formats.found import Found, Note, Request, Signal, check_size, choose
from myowire.formats.guessing import meaning
from myowire.model.grids import KNOWN, shifted
from myowire.model.recording import Origin, Scale

NAME = "OT Bioelettronica"

# The converter's range in volts and the gain, which an .otb+ doesn't state. These are the figures
# of the maker's script OpenOTBfilesConvFact.m, by the device, or by the probe on a SyncStation.
_FRONT_ENDS = {
    "QUATTROCENTO": (5.0, 150),
    "QUATTRO": (5.0, 150),
    "DUE": (5.0, 200),
    "DUE+": (3.3, 202),
    "QUATTRO+": (3.3, 202),
}
_OTHER_FRONT_END = {16: (4.8, 256), 24: (4.8, 1)}  # by the bits
_STORED_BYTES = {16: 2, 24: 4}
_DIRECT_INPUT = 5.0, 0.5
_LOAD_CELL = 5.0, 205
_NOT_EMG = re.compile(r"control|quaternion|buffer|ramp|load ?cell|direct connection", re.IGNORECASE)


class _Archive:
    """The files of a tar archive, by their own names. Nothing is written to disk."""

    def __init__(self, tar: tarfile.TarFile, path: Path) -> None:
        self._tar = tar
        self._path = path
        self._members: dict[str, tarfile.TarInfo] = {}
        size = 0
        for count, member in enumerate(tar, 1):
            size += member.size
            check_parts(count, path)
            check_unpacked(4 * size, path)  # 16-bit samples become doubles
            if member.isfile():
                self._members[PurePosixPath(member.name).name] = member

    def names(self, pattern: str) -> list[str]:
        return sorted(name for name in self._members if re.fullmatch(pattern, name, re.IGNORECASE))

    def _open(self, name: str) -> Any:
        if name not in self._members:
            raise InputError(f"{self._path} lacks its part {name}.")
        return self._tar.extractfile(self._members[name])

    def xml(self, name: str) -> Element:
        return load_xml(self._open(name), f"{name} in {self._path}")

    def samples(self, name: str, channels: int, width: int) -> NDArray[Any]:
        """Interleaved samples of `width` bytes, as (channels, samples)."""
        content = self._open(name).read()
        length, spare = divmod(len(content), channels * width)
        check_size(channels, length)
        if spare:
            raise InputError(f"{name} in {self._path} holds no whole rows of {channels} samples.")
        if width == 3:
            padded = np.zeros((length * channels, 4), dtype=np.uint8)
            padded[:, 1:] = np.frombuffer(content, np.uint8).reshape(-1, 3)
            words: NDArray[np.int32] = padded.view("<i4") >> 8
            return words.reshape(length, channels).T
        dtype = {2: "<i2", 4: "<i4", 8: "<f8"}[width]
        return np.frombuffer(content, dtype).reshape(length, channels).T


def claims(path: Path, head: bytes) -> bool:
    """Whether the file is a tar archive, or has the ending of one of these."""
    is_tar = head[257:262] == b"ustar"
    return is_tar or path.suffix.lower() in (".otb", ".otb+", ".otb4")


def read(path: Path, request: Request) -> Found:
    """The signals, the known grids and the markers. Raises InputError for any other archive."""
    if not tarfile.is_tarfile(path):
        raise InputError(f"{path} is of a kind before .otb+. Export it from OT BioLab as MATLAB.")
    with tarfile.open(path) as tar:
        archive = _Archive(tar, path)
        if archive.names(r"Tracks_\d+\.xml"):
            found = _version_4(archive)
        elif archive.names(r".*\.sig"):
            found = _plus(archive, request)
        else:
            raise InputError(f"{path} is a tar archive. Unpack it, and name the recording in it.")
        for name in archive.names(r"marker.*\.xml"):
            found.notes += [
                Note(float(at) / 1000, 0, marker.findtext("Description", "").strip())
                for marker in archive.xml(name).iter("Marker")
                if (at := marker.findtext("Milliseconds"))
            ]
    found.notes = list(dict.fromkeys(found.notes))
    return found


def _plus(archive: _Archive, request: Request) -> Found:
    names = archive.names(r".*\.sig")
    name = names[choose(names, request.variable, "recording")]
    device = archive.xml(name[: -len("sig")] + "xml")
    rate = float(device.attrib["SampleFrequency"])
    bits = int(device.attrib["ad_bits"])
    table = archive.samples(name, int(device.attrib["DeviceTotalChannels"]), _STORED_BYTES[bits])
    found = Found([], Origin(format=f"{NAME} OTB+"))
    sensors = []
    for adapter in device.iter("Adapter"):
        kind = adapter.get("ID", "").split(";")[0]
        volts, gain = _front_end(device.get("Name", "").split(";")[0], kind, bits)
        stated_gain = float(adapter.get("Gain", 1))
        if stated_gain not in (1, gain) and not _NOT_EMG.search(kind):
            found.warnings.append(
                f"{kind} states a gain of {stated_gain:g}, but the maker's {gain:g} is used, so "
                "check the amplitudes."
            )
        for channel in adapter.iter("Channel"):
            index = int(channel.attrib["Index"])
            sensor = channel.get("ID", "")
            muscle = channel.get("Muscle", "").removeprefix("Not a Muscle")
            title = f"{muscle} {sensor} ({index + 1})".strip()
            row = table[int(adapter.attrib["ChannelStartIndex"]) + index]
            if re.search("Control|Quaternion", kind):
                signal = Signal(title, row, rate, "counts")
            else:
                signal = _scaled(title, row, rate, "V", volts / 2**bits / gain, bits)
            signal.emg = not (_NOT_EMG.search(f"{kind} {sensor}") or meaning.says_other(sensor, ""))
            signal.why = f"its adapter is {kind}"
            found.signals.append(signal)
            sensors.append((id(adapter), sensor))
    _add_grids(found, sensors)
    return found


def _front_end(device: str, adapter: str, bits: int) -> tuple[float, float]:
    if adapter.startswith("Direct connection"):
        return _DIRECT_INPUT
    if adapter == "AdapterLoadCell":
        return _LOAD_CELL
    probe = adapter if device.upper() == "SYNCSTATION" else device
    return _FRONT_ENDS.get(probe.upper()) or _OTHER_FRONT_END[bits]


def _version_4(archive: _Archive) -> Found:
    found = Found([], Origin(format=f"{NAME} OTB4"))
    tracks = [
        track
        for name in archive.names(r"Tracks_\d+\.xml")
        for track in archive.xml(name).iter("TrackInfo")
        if track.findtext("SignalStreamPath")
    ]
    streams: dict[str, NDArray[Any]] = {}
    sensors = []
    for track in tracks:
        stream = track.findtext("SignalStreamPath", "")
        if stream not in streams:
            shape = int(_figure(track, "TotalChannelsInFile")), int(_figure(track, "SampleSize"))
            streams[stream] = archive.samples(stream, *shape)
        signals = _track(track, streams[stream])
        check_size(len(found.signals) + len(signals), signals[0].length)
        found.signals += signals
        sensor = track.findtext("StringsDescriptions/OriginalSensor") or signals[0].about
        sensors += [(id(track), sensor)] * len(signals)
    _add_grids(found, sensors)
    return found


def _figure(track: Element, tag: str, default: str = "") -> float:
    return float(track.findtext(tag) or default)


def _track(track: Element, table: NDArray[Any]) -> list[Signal]:
    title = f"{track.findtext('Title', '')} {track.findtext('SubTitle', '')}".strip()
    count = int(_figure(track, "NumberOfChannels", "1"))
    first = int(_figure(track, "AcquisitionChannel", "0"))
    if first + count > len(table):  # the channels are counted over several streams
        first = int(_figure(track, "ChannelOffsetInSubPacket", "0"))
    if not 0 <= first < first + count <= len(table):
        raise InputError(f"The track {title} lies outside its stream of {len(table)} channels.")
    rate = _figure(track, "SamplingFrequency")
    unit = track.findtext("UnitOfMeasurement", "")
    bits = int(_figure(track, "ADC_Nbits", "0"))
    gain = _figure(track, "Gain", "1")
    step = _figure(track, "UnitOfMeasurementFactor", "1")
    if table.dtype.kind == "f":
        step = 1
        bits = 0
    elif bits and gain:
        step *= _figure(track, "ADC_Range", "1") / 2**bits / gain
    elif bits:
        step = 1
        unit = "counts"
    derived = "true" in (track.findtext(tag, "").lower() for tag in ("IsControl", "IsProcessing"))
    # An input may be called AUX and still carry a grid.
    other = _NOT_EMG.search(title) or (count == 1 and meaning.says_other(title, unit))
    signals = []
    for k, row in enumerate(table[first : first + count], 1):
        signal = _scaled(f"{title} ({k})" if count > 1 else title, row, rate, unit, step, bits)
        signal.emg = bool(meaning.microvolts(unit)) and not derived and not other
        signal.about = track.findtext("Description/Name", "")
        signals.append(signal)
    return signals


def _scaled(name: str, row: NDArray[Any], rate: float, unit: str, step: float, bits: int) -> Signal:
    half = 2 ** (bits - 1)
    scale = Scale(step, -half * step, (half - 1) * step) if bits else None
    return Signal(name, row * float(step), rate, unit, scale=scale)


def _add_grids(found: Found, sensors: Iterable[tuple[int, str]]) -> None:
    """`sensors` has, for each signal, its adapter or track and the name of its electrodes."""
    first = 0
    for (_, sensor), group in groupby(sensors):
        count = len(list(group))
        grid = KNOWN.get(sensor)
        if grid and found.signals[first].emg and count == len(grid.channels):
            found.grids.append(shifted(grid, first))
        first += count
