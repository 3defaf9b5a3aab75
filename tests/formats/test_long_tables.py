"""The compiled reader of long tables gives what the plain one gives, or stands aside."""

import numpy as np
import pytest

from myowire import InputError
from myowire.base.tables import Dialect
from myowire.formats import examine
from myowire.formats.guessing import long_tables
from tests.formats.test_exports import EXPORTS, text_of

VALUES = np.random.default_rng(5).normal(0, 1, (90, 3)) * [1e-7, 1, 1e9]
ROWS = [",".join(map(repr, row)) for row in VALUES.tolist()]


def outcome(path, smallest):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(long_tables, "SMALLEST_BYTES", smallest)
        patch.setattr(long_tables, "_PIECE_BYTES", 2000)
        try:
            contents = examine(path, rate=1000)
        except InputError as error:
            return str(error)
    rec = contents.recording
    # As text, NaN equals NaN, whatever its sign bit.
    values = rec and repr([rec.data.tolist(), *(aux.data.tolist() for aux in rec.aux.values())])
    return contents.signals, contents.warnings, contents.problem, values, rec and rec.markers


@pytest.mark.parametrize("end", ["\n", "\r\n", ",\n"])
@pytest.mark.parametrize("marks", [",.", ";,", "\t.", " ."])
def test_a_regular_table_is_read_to_the_last_bit(tmp_path, monkeypatch, marks, end):
    monkeypatch.setattr(long_tables, "SMALLEST_BYTES", 0)
    monkeypatch.setattr(long_tables, "_PIECE_BYTES", 500)
    text = ("µ\n\na,b,c\n" + end.join(ROWS) + end + "\n").translate(str.maketrans(",.", marks))
    (tmp_path / "t.csv").write_bytes(text.encode("utf-8-sig"))
    assert np.array_equal(
        long_tables.read_long(tmp_path / "t.csv", Dialect(*marks), 3, 3), VALUES.T
    )


ODD_ROWS = [
    *("", " ", ",,", "1,,", ",,3", " , ,", "1,2", "1,2,3,", "1,2,3,4", "1,2,3,note", "# note"),
    *("nan,NaN,NAN", "NA,1,2", "inf,-inf,1e999", '"1",2,3', '"1,2,3', "+1, 2 ,.5", "1,2,3\r4,5,6"),
    *("a,b,c", "1,2,x", "0x10,1,2", "1_0,1,2", "−1,2,3", "1,2,3\x1a", "1d3,1,2", "-nan(ind),1,2"),
]


@pytest.mark.parametrize("row", ODD_ROWS)
def test_an_odd_row_changes_nothing_between_the_two(tmp_path, row):
    for place in 60, 90:
        text = "\n".join(["a,b,c", *ROWS[:place], row, *ROWS[place:]])
        (tmp_path / "t.csv").write_bytes(text.encode())
        assert outcome(tmp_path / "t.csv", 0) == outcome(tmp_path / "t.csv", 1 << 30)


@pytest.mark.parametrize("name", list(EXPORTS)[::3])
def test_exports_are_the_same_by_both(tmp_path, name):
    path = tmp_path / "export.txt"
    path.write_text(text_of(EXPORTS[name]), encoding="utf-8")
    assert outcome(path, 0) == outcome(path, 1 << 30)
