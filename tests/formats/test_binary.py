import struct

import ezc3d
import h5py
import numpy as np
import pytest
from scipy.io import savemat, wavfile

import myowire
from myowire import InputError, Recording
from myowire.model.grids import KNOWN, parse_layout

DATA = np.random.default_rng(2).normal(0, 1, (3, 200))


def test_matlab_names_its_variables_when_it_has_several(tmp_path):
    names = np.array(["a", "b", "c"], dtype=object)
    savemat(tmp_path / "a.mat", {"trial": {"emg": DATA.T, "Fs": 500, "labels": names}, "x2": DATA})
    with pytest.raises(InputError, match=r"--variable: trial\.emg, x2"):
        myowire.read(tmp_path / "a.mat")
    rec = myowire.read(tmp_path / "a.mat", variable="trial.emg")
    assert (rec.rate, rec.names) == (500, ["a", "b", "c"])
    assert np.array_equal(rec.data, DATA)


def test_matlab_73(tmp_path):
    with h5py.File(tmp_path / "a", "w", userblock_size=512) as file:
        file["emg"], file["fs"] = DATA, [[1000.0]]
        file["unit"] = np.array([[ord("m")], [ord("V")]], dtype=np.uint16)
        file["unit"].attrs["MATLAB_class"] = np.bytes_("char")
    with (tmp_path / "a").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    assert np.array_equal(myowire.read(tmp_path / "a").data, DATA * 1000)


def test_numpy_is_never_unpickled_or_trusted_for_its_size(tmp_path):
    path = tmp_path / "a.npy"
    np.save(path, DATA)
    assert np.array_equal(myowire.read(path, rate=100).data, DATA)
    path.write_bytes(path.read_bytes().replace(b"(3, 200), }       ", b"(3, 2000000000), }"))
    with pytest.raises(InputError, match="promises"):
        myowire.read(path, rate=100)
    np.save(path, np.array([{}]))
    with pytest.raises(InputError, match="pickled"):
        myowire.read(path)


def test_the_format_is_told_from_the_content(tmp_path):
    wavfile.write(tmp_path / "a.csv", 8000, (DATA.T * 999).astype(np.int16))
    rec = myowire.read(tmp_path / "a.csv")
    assert (rec.origin.format, rec.unit, rec.scales[0].high) == ("WAV", "counts", 32767)


def test_c3d_labels_with_punctuation(tmp_path):
    c3d, names = ezc3d.c3d(), ["Voltage.EMG:1", "Voltage.EMG:2", "Force.Fz1"]
    c3d["parameters"]["POINT"]["RATE"]["value"] = [100]
    c3d["parameters"]["POINT"]["LABELS"]["value"] = ["p"]
    for key, value in {"RATE": [1000], "LABELS": names, "UNITS": ["V", "V", "N"]}.items():
        c3d["parameters"]["ANALOG"][key]["value"] = value
    c3d["data"]["points"], c3d["data"]["analogs"] = np.ones((4, 1, 20)), DATA[None]
    c3d.write(str(tmp_path / "a.c3d"))
    rec = myowire.read(tmp_path / "a.c3d")
    assert (rec.names, list(rec.aux)) == (names[:2], names[2:])
    assert np.allclose(rec.data, DATA[:2] * 1e6)


def test_xdf_with_markers(tmp_path):
    def chunk(tag, content):
        return struct.pack("<BIH", 4, len(content) + 2, tag) + content

    def stream(number, kind, channels, rate, form, samples, desc=""):
        info = (
            f"<info><name>s{number}</name><type>{kind}</type><channel_count>{channels}"
            f"</channel_count><nominal_srate>{rate}</nominal_srate><channel_format>{form}"
            f"</channel_format><desc><channels>{desc}</channels></desc></info>"
        )
        rows = b"".join(struct.pack("<Bd", 8, time) + values for time, values in samples)
        head = struct.pack("<I", number)
        return (
            chunk(2, head + info.encode())
            + chunk(3, head + struct.pack("<BI", 4, len(samples)) + rows)
            + chunk(4, head + struct.pack("<dd", 5, 0))
        )

    desc = "".join(f"<channel><label>M{k}</label><unit>millivolts</unit></channel>" for k in "abc")
    samples = [(5 + k / 500, row.tobytes()) for k, row in enumerate(DATA.T)]
    emg = stream(1, "EMG", 3, 500, "double64", samples, desc)
    marks = stream(2, "Markers", 1, 0, "string", [(5.1, b"\1\2go")])
    (tmp_path / "a.xdf").write_bytes(b"XDF:" + chunk(1, b"<info></info>") + emg + marks)
    rec = myowire.read(tmp_path / "a.xdf")
    assert (rec.rate, rec.names[0], rec.markers) == (500, "Ma", [myowire.Marker(50, "go")])
    assert np.array_equal(rec.data, DATA * 1000)


@pytest.mark.parametrize("name", KNOWN)
def test_a_known_grid_is_a_permutation_in_both_orientations(name):
    (grid,), (turned,) = parse_layout(name), parse_layout(name.lower() + ":0")
    assert grid.channels == list(range(len(grid.channels)))
    assert np.array_equal(turned.index, np.rot90(grid.index, 2))


@pytest.mark.parametrize(
    ("name", "channel", "place"),
    [
        ("GR08MM1305", 25, (0, 1)),
        ("GR08MM1305:0", 64, (0, 0)),
        ("GR10MM0808", 1, (7, 0)),
        ("GR10MM0808:0", 57, (0, 0)),
        ("HD08MM1305:0", 25, (0, 1)),
        ("HD10MM0804:0", 8, (0, 3)),
    ],
)
def test_one_hot_electrode_lands_right(name, channel, place):
    hot = parse_layout(name)[0].arrange(np.eye(64)[channel - 1])
    assert np.unravel_index(np.nanargmax(hot), hot.shape) == place


def test_layouts_that_dont_fit(tmp_path):
    myowire.write(Recording(DATA, 100), tmp_path / "a.npz")
    with pytest.raises(InputError, match="only 3"):
        myowire.read(tmp_path / "a.npz", layout="2x2")
    with pytest.raises(InputError, match="ROWSxCOLUMNS"):
        myowire.read(tmp_path / "a.npz", layout="nothing")
    assert [grid.cells for grid in parse_layout("1x2+1x1")] == [((1, 2),), ((3,),)]
    (tmp_path / "grid.csv").write_text("My grid\n;1,0\n  \n2;3;\n", encoding="utf-16")
    assert parse_layout(tmp_path / "grid.csv")[0].cells == ((0, 1), (2, 3))
