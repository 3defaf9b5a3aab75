"""What is no recording, or is beyond the limits, is refused by its cause and in little memory."""

import gzip
import struct
import tracemalloc
import zipfile
import zlib

import numpy as np
import pytest
from scipy.io import savemat

import myowire
from myowire import InputError
from myowire.base import limits
from myowire.formats import examine

NUMBERS = "".join(f"{k},{k * k % 17}\n" for k in range(50))
SAMPLES = np.random.default_rng(8).normal(0, 1, (2, 100))


def test_a_plain_folder(cli, tmp_path):
    for command in ["info"], ["convert", "-o", tmp_path / "a.bdf"], ["analyse", "-o", tmp_path]:
        outcome = cli(*command, tmp_path)
        assert (outcome.code, "is a folder, and no EMG-BIDS" in outcome.err) == (2, True)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (f"<?xml version='1.0'?>\n<a>\n{NUMBERS}</a>".encode(), "is XML or HTML"),
        (b'{\n"emg": [\n' + b"1,\n" * 50 + b"2]}", "is JSON"),
        (b"[1.5, 2.5, 3.5]\n", "is JSON"),
        (b"version https://git-lfs.github.com/spec/v1\noid sha256:12\nsize 34\n", "Git LFS"),
        (b"PathFileType\t4\n" + NUMBERS.encode(), "marker positions"),
        (b"[Settings]\n" + b"".join(b"Ch%d=EMG,1,0.5\n" % k for k in range(40)), "no table"),
        (gzip.compress(NUMBERS.encode()), "compressed with gzip"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600), "Save a copy as .xlsx"),
        (b"file,frames\n" + b"a.csv,1800\n" * 5, "not a recording"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_another_kind_of_file_is_named_and_never_called_damaged(tmp_path, content, cause):
    (tmp_path / "a").write_bytes(content)
    with pytest.raises(InputError, match=cause) as refusal:
        myowire.read(tmp_path / "a", rate=1000)
    assert not any(word in str(refusal.value) for word in ("damaged", "cut off", "Remove"))


def refusal_and_peak(path):
    tracemalloc.start()
    try:
        with pytest.raises(InputError) as refusal:
            myowire.read(path, rate=1000)
        return str(refusal.value), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_an_npz_that_would_unpack_to_gigabytes(tmp_path):
    """Bytes that become doubles grow eightfold, so a test needs to pack only an eighth."""
    archive = zipfile.ZipFile(tmp_path / "a.npz", "w", zipfile.ZIP_DEFLATED, compresslevel=1)
    with archive, archive.open("data.npy", "w") as member:
        header = {"descr": "|i1", "fortran_order": False, "shape": (8, 10_000_000)}
        np.lib.format.write_array_header_1_0(member, header)
        for _ in range(80):
            member.write(bytes(1_000_000))
    message, peak = refusal_and_peak(tmp_path / "a.npz")
    assert "would take at least 640 MB in memory. The limit is 537 MB" in message
    assert peak < 40e6


def test_a_mat_that_would_unpack_to_gigabytes(tmp_path):
    """The promise in its first bytes is enough, so the zeros that would follow are left out."""
    array = struct.pack("<6I", 14, 750_000_064, 6, 8, 6, 0) + struct.pack(
        "<4I", 5, 8, 8, 93_750_000
    )
    packed = zlib.compress(array + bytes(100_000))
    header = b"MATLAB 5.0".ljust(124) + b"\0\1IM"
    (tmp_path / "a.mat").write_bytes(header + struct.pack("<2I", 15, len(packed)) + packed)
    message, peak = refusal_and_peak(tmp_path / "a.mat")
    assert "would take at least 6,000 MB in memory" in message
    assert peak < 40e6


def test_an_hdf5_dataset_that_would_fill_gigabytes(tmp_path):
    with pytest.importorskip("h5py").File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("emg", (8, 100_000_000), "f8", chunks=(8, 1000), compression="gzip")
    assert "would take at least 6,400 MB" in refusal_and_peak(tmp_path / "a.h5")[0]


def test_a_mat_is_read_up_to_the_limit_of_nesting(tmp_path):
    def nested(depth):
        variables = {"emg": SAMPLES}
        for _ in range(depth - 1):
            variables = {"a": variables}
        savemat(tmp_path / "a.mat", variables)
        return myowire.read(tmp_path / "a.mat", rate=1000)

    assert np.array_equal(nested(limits.MOST_DEPTH).data, SAMPLES)
    with pytest.raises(InputError, match="nested too deeply; the limit is 32"):
        nested(limits.MOST_DEPTH + 1)


def test_deep_json_in_a_header(tmp_path):
    (tmp_path / "a.txt").write_bytes(b"# OpenSignals\n# " + b"[" * 5000 + b"\n# End\n1\n")
    with pytest.raises(InputError, match="nested too deeply"):
        myowire.read(tmp_path / "a.txt")


def test_a_workbook_whose_xml_defines_entities(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w") as archive:
        archive.writestr("xl/workbook.xml", '<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>')
    with pytest.raises(InputError, match="XML entities"):
        myowire.read(tmp_path / "a.xlsx")


def test_a_matlab_table_is_said_to_be_out_of_reach(tmp_path):
    with pytest.importorskip("h5py").File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        file["trial"] = np.array([[0xDD000000, 2, 1, 1, 1, 1]], dtype=np.uint32)
        file["trial"].attrs["MATLAB_object_decode"] = 3
    with (tmp_path / "a.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    with pytest.raises(InputError, match=r"MATLAB table.*writetable"):
        examine(tmp_path / "a.mat")
