"""Vendors' binary formats. An outside library writes the file wherever one can."""

import io
import struct
import subprocess
import tarfile

import numpy as np
import pytest

import myowire
from myowire import InputError, Marker
from myowire.formats import examine, files_of
from myowire.formats.libraries import without_deprecations
from myowire.model.grids import KNOWN
from tests.support.tools import MYOWIRE

COUNTS = np.random.default_rng(6).integers(-2000, 2000, (2, 300))
MUSCLES = ["Biceps", "Triceps"]


def names_of(files):
    return sorted(file.name for file in files)


@pytest.mark.parametrize("packing", ["16", "212"])
def test_wfdb(tmp_path, packing):
    stored = {
        "d_signal": COUNTS.T,
        "fmt": [packing] * 2,
        "adc_gain": [1e3] * 2,
        "baseline": [5] * 2,
    }
    with without_deprecations():
        wfdb = pytest.importorskip("wfdb")
        wfdb.wrsamp("a", 4000, ["mV"] * 2, MUSCLES, write_dir=str(tmp_path), **stored)
    for name in "a.hea", "a.dat":
        rec = myowire.read(tmp_path / name)
        assert (rec.rate, rec.names, rec.unit) == (4000, MUSCLES, "uV")
        assert np.allclose(rec.data, COUNTS - 5)
        assert names_of(files_of(tmp_path / name)) == ["a.dat", "a.hea"]
    (tmp_path / "a.dat").unlink()
    with pytest.raises(InputError, match=r"a\.dat, which isn't beside it"):
        myowire.read(tmp_path / "a.hea")


@pytest.mark.parametrize("packing", ["binary_int16", "binary_float32"])
def test_brainvision(tmp_path, packing):
    pytest.importorskip("pybv").write_brainvision(
        data=COUNTS * 1e-6,
        sfreq=2048,
        ch_names=MUSCLES,
        fname_base="a",
        folder_out=tmp_path,
        events=np.array([[40, 7]]),
        fmt=packing,
    )
    for name in "a.vhdr", "a.eeg":
        rec = myowire.read(tmp_path / name)
        assert (rec.rate, rec.names, rec.markers) == (2048, MUSCLES, [Marker(40, "S  7")])
        assert np.allclose(rec.data, COUNTS, atol=0.11)  # pybv cuts to steps of 0.1 uV
        assert names_of(files_of(tmp_path / name)) == ["a.eeg", "a.vhdr", "a.vmrk"]


def write_tdms(path):
    nptdms = pytest.importorskip("nptdms")
    about = {"wf_increment": 1 / 2000, "unit_string": "Volts"}
    with nptdms.TdmsWriter(path) as writer:
        for part in COUNTS[:, :100], COUNTS[:, 100:]:
            rows = zip(MUSCLES, part / 1e6, strict=True)
            writer.write_segment([nptdms.ChannelObject("EMG", *row, about) for row in rows])


def test_tdms(tmp_path):
    write_tdms(tmp_path / "a.tdms")
    rec = myowire.read(tmp_path / "a.tdms")
    assert (rec.rate, rec.names) == (2000, MUSCLES)
    assert np.allclose(rec.data, COUNTS)


def test_a_librarys_log_lines_become_warnings(tmp_path):
    path = tmp_path / "a.tdms"
    write_tdms(path)
    path.write_bytes(path.read_bytes()[:-80])
    done = subprocess.run([*MYOWIRE, "convert", path, tmp_path / "a.npz"], capture_output=True)
    lines = done.stderr.decode().splitlines()
    assert any("npTDMS reports" in line for line in lines)
    assert all(line.startswith("Warning: ") for line in lines)


def counted(text, size):
    return struct.pack(f"{size}p", text.encode("latin-1"))


def test_spike2(tmp_path):
    """Two channels of two blocks each, in version 6, with a pause between the blocks."""
    header = struct.pack("<h10s8shhhih", 6, b"(C) CED 87", b"", 10, 1, 0, 1024, 2)
    header = (header.ljust(44, b"\0") + struct.pack("<d", 1e-6)).ljust(512, b"\0")
    blocks = b""
    for number, (name, row) in enumerate(zip(MUSCLES, COUNTS, strict=True)):
        first = 1024 + len(blocks)
        second = first + 20 + 300
        for start, values, after in (0, row[:150], second), (200, row[150:], -1):
            blocks += struct.pack("<4i2h", -1, after, 50 * start, 50 * (start + 149), number, 150)
            blocks += values.astype("<i2").tobytes()
        header += struct.pack("<h3i6h72x2ih", 0, -1, first, second, 2, 0, 0, 0, 512, 150, 0, 50, 0)
        # A scale of 6553.6 makes one count one unit.
        header += counted(name, 10) + struct.pack("<fBxff", 2000, 1, 6553.6, 0)
        header += counted("uV", 6) + struct.pack("<h", 1)
    (tmp_path / "a.smr").write_bytes(header.ljust(1024, b"\0") + blocks)
    pytest.importorskip("neo")
    rec = examine(tmp_path / "a.smr").recording
    assert (rec.rate, rec.names, rec.gaps) == (2000, MUSCLES, [(150, 50)])
    assert np.allclose(np.delete(rec.data, range(150, 200), axis=1), COUNTS)


def test_spike2_as_text(tmp_path):
    lines = ['"INFORMATION"', '"a.smr"', '""', "", '"SUMMARY"']
    lines += [f'"{k}"\t"Waveform"\t"{m}"\t" volt"\t2000\t2500\t1\t0' for k, m in enumerate(MUSCLES)]
    lines += ['"31"\t"Marker"\t"Keyboard"', ""]
    for number, row in enumerate(COUNTS / 1e6):
        lines += [
            f'"CHANNEL"\t"{number}"',
            '"Waveform"',
            '"No comment"',
            '"x"',
            "",
            '" volt"\t2000',
        ]
        lines += [f'"START"\t{1 + number / 1e4}\t0.0004', *map(str, row), ""]
    lines += ['"CHANNEL"\t"31"', '"Marker"', '"No comment"', '"Keyboard"', '1.1\t"a???"\t97\t0']
    (tmp_path / "a.txt").write_bytes("\r\n".join(lines).encode())
    rec = myowire.read(tmp_path / "a.txt")
    assert (rec.rate, rec.names, rec.markers) == (2500, MUSCLES, [Marker(250, "Keyboard a")])
    assert np.allclose(rec.data, COUNTS)


def test_poly5(tmp_path):
    content = b"POLY SAMPLE FILEversion 2.03\r\n\x1a"
    content += struct.pack("<H81xhhxHi18xiHHH64x", 203, 2048, 2048, 4, 300, 3, 128, 1024, 0)
    for name in MUSCLES:
        for half in "(Lo) ", "(Hi) ":
            content += counted(half + name, 41) + bytes(4) + counted("µVolt", 11) + bytes(80)
    padded = np.pad(COUNTS, [(0, 0), (0, 84)]).T.astype("<f4")
    content += b"".join(bytes(86) + block.tobytes() for block in np.split(padded, 3))
    (tmp_path / "a.Poly5").write_bytes(content)
    rec = myowire.read(tmp_path / "a.Poly5")
    assert (rec.rate, rec.names, rec.unit) == (2048, MUSCLES, "uV")
    assert np.array_equal(rec.data, COUNTS)
    (tmp_path / "a.Poly5").write_bytes(content[:-1200])
    assert "cut off" in examine(tmp_path / "a.Poly5").warnings[0]


def write_tar(path, members):
    with tarfile.open(path, "w") as tar:
        for name, content in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            tar.addfile(member, io.BytesIO(content))


GRID = np.random.default_rng(7).integers(-2000, 2000, (65, 120)).astype("<i2")
QUATTROCENTO_STEP = 0.50863  # uV: 5 V over 16 bits, at a gain of 150


def test_otb_plus(tmp_path):
    channels = "".join(f'<Channel ID="GR08MM1305" Index="{k}" Muscle="Soleus"/>' for k in range(64))
    device = (
        '<Device Name="QUATTROCENTO" SampleFrequency="2048" ad_bits="16" DeviceTotalChannels="65">'
        f'<Channels><Adapter ID="AD1x64SD" Gain="150" ChannelStartIndex="0">{channels}</Adapter>'
        '<Adapter ID="Direct connection to Auxiliary Input" Gain="0.5" ChannelStartIndex="64">'
        '<Channel ID="AUX" Index="0"/></Adapter></Channels></Device>'
    )
    write_tar(tmp_path / "a.otb+", {"1.xml": device.encode(), "1.sig": GRID.T.tobytes()})
    rec = myowire.read(tmp_path / "a.otb+")
    assert (rec.rate, len(rec.aux), rec.layout.cells) == (2048, 1, KNOWN["GR08MM1305"].cells)
    assert np.allclose(rec.data, GRID[:64] * QUATTROCENTO_STEP, rtol=1e-4)


def test_otb4(tmp_path):
    def track(title, first, count, unit):
        fields = {"Title": title, "SignalStreamPath": "1.sig", "TotalChannelsInFile": 65}
        fields |= {"SampleSize": 2, "NumberOfChannels": count, "AcquisitionChannel": first}
        fields |= {"SamplingFrequency": 2000, "ADC_Nbits": 16, "ADC_Range": 5, "Gain": 150}
        fields |= {"UnitOfMeasurement": unit, "UnitOfMeasurementFactor": 1000}
        fields |= {"Description": "<Name>HD08MM1305</Name>" if count > 1 else ""}
        return (
            "<TrackInfo>" + "".join(f"<{k}>{v}</{k}>" for k, v in fields.items()) + "</TrackInfo>"
        )

    tracks = f"<Tracks>{track('IN 1', 0, 64, 'mV')}{track('Ramp', 64, 1, 'A.U.')}</Tracks>"
    write_tar(tmp_path / "a.otb4", {"Tracks_000.xml": tracks.encode(), "1.sig": GRID.T.tobytes()})
    rec = myowire.read(tmp_path / "a.otb4")
    assert (rec.rate, list(rec.aux), rec.layout.name) == (2000, ["Ramp"], "HD08MM1305")
    assert np.allclose(rec.data, GRID[:64] * QUATTROCENTO_STEP, rtol=1e-4)


def rows(template):
    return "".join(template.format(k, k / 1000, *row) + "\n" for k, row in enumerate(COUNTS.T))


TEXTS = {
    "LabVIEW LVM": "LabVIEW Measurement\t\nSeparator\tTab\nX_Columns\tNo\n"
    "***End_of_Header***\t\n\t\nChannels\t2\t\t\nY_Unit_Label\tmV\tmV\t\nDelta_X\t0.001000\t0.001000\t\n"
    "***End_of_Header***\t\t\t\nX_Value\tBiceps\tTriceps\tComment\n" + rows("\t{2}\t{3}"),
    "BTS EMT": "BTS ASCII format\n\nType:         \tEmg tracks\nMeasure unit: \tmV\n\n"
    "Tracks:       \t2\nFrequency:    \t1000 Hz\nFrames:       \t300\nStart time:   \t0.000\n\n"
    " Frame\t  Time\tBiceps\tTriceps\t\n" + rows("{0:6}\t{1:.3f}\t{2}\t{3}\t"),
    "Motion Analysis ANC": "File_Type:\tAnalog R/C ASCII\tGeneration#:\t2\nPolarity:\tBipolar\n"
    "BitDepth:\t16\tPreciseRate:\t1000.000000\n\n\nName\tBiceps\tTriceps\tF1Z\t\n"
    "Rate\t1000\t1000\t1000\t\nRange\t2500\t2500\t5000\t\n" + rows("{1:.6f}\t{2}\t{3}\t{2}\t"),
}


@pytest.mark.parametrize("name", TEXTS)
def test_a_text_format(tmp_path, name):
    (tmp_path / "a").write_text(TEXTS[name], encoding="utf-8")
    rec = myowire.read(tmp_path / "a")
    assert (rec.origin.format, rec.rate, rec.names) == (name, 1000, MUSCLES)
    assert np.array_equal(rec.data, COUNTS if rec.unit == "counts" else COUNTS * 1000)


def test_a_serial_log_tells_of_the_lines_that_it_skips(tmp_path):
    text = "ps:12\nBoard ready\n" + rows("Biceps:{2} Triceps:{3}") + "Biceps:4"
    (tmp_path / "a").write_text(text, encoding="utf-8")
    contents = examine(tmp_path / "a", rate=500)
    assert np.array_equal(contents.recording.data, COUNTS)
    assert contents.warnings[0].startswith("3 line(s) are unlike the rest")
