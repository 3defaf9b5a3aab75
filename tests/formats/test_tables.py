"""One small table, saved in the ways that people save tables."""

import json

import numpy as np
import openpyxl
import pytest

import myowire
from myowire import InputError, Marker, MyowireWarning

MILLIVOLTS = np.random.default_rng(1).normal(0, 0.5, (2, 60)).round(4)
TIMES = np.arange(60) / 2000


def body(separator=",", decimal=".", time=TIMES, end=""):
    columns = [*([] if time is None else [time]), *MILLIVOLTS]
    rows = [
        separator.join(f"{x:g}".replace(".", decimal) for x in row)
        for row in zip(*columns, strict=True)
    ]
    return "".join(row + end + "\n" for row in rows)


def read(tmp_path, text, encoding="utf-8", **options):
    (tmp_path / "t.txt").write_bytes(text.encode(encoding))
    return myowire.read(tmp_path / "t.txt", **options)


PLAIN = "time (s),VL é (mV),RF (mV)\n" + body()
WAYS = {
    "plain": PLAIN,
    "windows": PLAIN.replace("\n", "\r\n"),
    "old mac": PLAIN.replace("\n", "\r"),
    "tabs": PLAIN.replace(",", "\t"),
    "decimal commas": "Zeit [s];VL é [mV];RF [mV]\n" + body(";", ","),
    "quoted decimal commas": "t,VL é_mV,RF_mV\n"
    + "".join(f'"{line}"\n' for line in body('","', ",").splitlines()),
    "spaces": 'time "VL é" RF\ns mV mV\n' + body("   "),
    "spaces, decimal commas": 'time (s) "VL é" (mV) RF (mV)\n' + body(" ", ","),
    "title": "Trial 3, left leg\n\n" + PLAIN,
    "units row": "Time,VL é,RF\n[ms],[MV],[mv]\n" + body(time=TIMES * 1000),
    "blank rows": PLAIN.replace("\n", "\n\n", 9) + ",,\n\n",
    "trailing": "time,VL é (mV),RF (mV),\n" + body(end=","),
    "rate above": "# Sample rate: 2 kHz\nVL é (mV),RF (mV)\n" + body(time=None),
    "counter": "fs=2000\nSample,VL é (mV),RF (mV)\n" + body(time=np.arange(60)),
    "line break in a cell": "time,VL é (mV),RF (mV),note\n"
    + body(end=",").replace(",\n", ',"two\nlines"\n', 1),
    "row of gains": "time,VL é (mV),RF (mV)\nGain,1.5,2.5\n" + body(),
    "text column": "time,VL é (mV),RF (mV),note\n" + body(end=",ok"),
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("way", WAYS)
def test_each_way_gives_the_same_numbers(tmp_path, way, encoding):
    rec = read(tmp_path, WAYS[way], encoding)
    assert (rec.rate, rec.names, rec.unit) == (2000, ["VL é", "RF"], "uV")
    assert np.array_equal(rec.data, MILLIVOLTS * 1000)


def test_another_code_page_is_warned_of(tmp_path):
    with pytest.warns(MyowireWarning, match="UTF-8"):
        rec = read(tmp_path, PLAIN.replace("VL é", "Бицепс"), "cp1251")
    assert np.array_equal(rec.data, MILLIVOLTS * 1000)


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in [
        ["Trial"],
        [],
        ["time", "VL (mV)", "RF (mV)"],
        *np.vstack([TIMES, MILLIVOLTS]).T.tolist(),
    ]:
        book.active.append(row)
    book.create_sheet("Read me", 0).append(["Recorded in", 2024])
    book.save(tmp_path / "t.xlsx")
    rec = myowire.read(tmp_path / "t.xlsx")
    assert rec.rate == 2000
    assert np.array_equal(rec.data, MILLIVOLTS * 1000)


def test_no_header(tmp_path):
    assert np.array_equal(read(tmp_path, body()).data, MILLIVOLTS)
    assert np.array_equal(read(tmp_path, "0,1,2\n" + body()).data[-2:], MILLIVOLTS)
    with pytest.raises(InputError, match="--rate"):
        read(tmp_path, body(time=None))
    assert np.array_equal(read(tmp_path, body(time=None), rate=500).data, MILLIVOLTS)


def test_one_column_with_decimal_commas(tmp_path):
    column = "".join(f"{x:.4f}\n".replace(".", ",") for x in MILLIVOLTS[0])
    assert np.array_equal(read(tmp_path, "EMG\n" + column, rate=500).data, MILLIVOLTS[:1])
    with pytest.raises(InputError, match="decimal comma or two whole numbers"):
        read(tmp_path, column, rate=500)


def test_two_whole_numbers_of_which_the_first_only_rises_are_two_columns(tmp_path):
    with pytest.warns(MyowireWarning, match="took it as us"):
        rec = read(tmp_path, "".join(f"{500 * k},{k * k % 31}\n" for k in range(200)))
    assert (rec.rate, rec.data[0, :4].tolist()) == (2000, [0, 1, 4, 9])


def test_empty_cells_and_missing_rows_are_lost_samples(tmp_path):
    lines = PLAIN.splitlines()
    lines[3] = "0.001,,0.5"
    del lines[21:24]
    with pytest.warns(MyowireWarning, match="jumps 1 time"):
        rec = read(tmp_path, "\n".join(lines))
    assert (rec.n_samples, rec.gaps) == (60, [(2, 1), (20, 3)])


def test_rounded_times_give_the_exact_rate(tmp_path):
    rows = "".join(f"{k / 2048:.4f},{(-1) ** k}\n" for k in range(5000))
    assert read(tmp_path, "time,EMG\n" + rows).rate == 2048


def test_force_and_motion_are_not_emg(tmp_path):
    rec = read(tmp_path, "time,VL,RF,Force,acc_x,Knee (deg)\n" + body(end=",1,2,3"))
    assert (rec.names, list(rec.aux)) == (["VL", "RF"], ["Force", "acc_x", "Knee"])
    assert read(tmp_path, PLAIN, channels="rf").names == ["RF"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        ("time,VL\n", "no table of numbers"),
        (PLAIN + "0.03,oops,1\n", "Line 62 .* 'oops'"),
        (PLAIN + "0.03,1,5,2,5\n", "header|more than the table's"),
        (PLAIN.replace("0,", "0,x", 1), "has text in it"),
        (PLAIN.replace("\n0,", "\n#DIV/0!,", 1), "has text in it"),
        (PLAIN.replace("\n0,", "\nabout 0,", 1), "has text in it"),
        ("t,muscle,value\n" + "0,VL,1.5\n0,RF,2.5\n" * 100, "take turns between channels"),
        ("t,channel,value\n" + "0,1,1.5\n0,2,2.5\n" * 100, "take turns between channels"),
        ("a;b\n" + "1.234;5\n987;6\n" * 9, "thousands"),
        ("a,b\n" + '"1,234.5",5\n' * 9, "thousands"),
        ("t,VL\n" + "0.1,5 uV\n" * 9, "'5 uV' where a number"),
        (PLAIN + "9e9,1,1\n", "jumps by"),
        ("\0\1\2\3" * 99, "no format"),
    ],
)
def test_what_cant_be_read_names_its_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)


def test_our_csv_reads_back_and_keeps_formulas_as_text(tmp_path):
    data = MILLIVOLTS.copy()
    data[:, 5:9] = np.nan
    myowire.write(myowire.Recording(data, 1259.259, ["=SUM(A1)", "a,b"]), tmp_path / "t.csv")
    assert "'=SUM" in (tmp_path / "t.csv").read_text()
    back = myowire.read(tmp_path / "t.csv")
    assert (back.names, back.rate) == (["=SUM(A1)", "a,b"], 1259.259)
    assert np.array_equal(back.data, data, equal_nan=True)


DISCOVER = (
    "Application:, Trigno Discover (1.6)\nDate/Time:, 1/2/2024\nCollection Length (seconds):, 1\n"
)


def test_trigno_discover(tmp_path):
    head = "Left (1), , Right (2)\nsensor mode: 65, , sensor mode: 40\n"
    head += "EMG 1 (mV), Battery (%), EMG 1 (mV)\n1259.2593 Hz, -1 Hz, 629.62965 Hz\n"
    wave = np.sin(np.arange(400) / 3)
    rows = [f"{wave[k]}, {'' if k else 90}, {wave[2 * k] if k < 200 else ''}\n" for k in range(400)]
    with pytest.warns(MyowireWarning, match="no regular rate|Resampled .*Right"):
        rec = read(tmp_path, DISCOVER + head + "".join(rows))
    assert (rec.rate, rec.names) == (1259.2593, ["Left (1): EMG 1", "Right (2): EMG 1"])
    assert np.abs(rec.data - 1000 * wave)[:, 30:-30].max() < 5


def test_trigno_discover_with_the_rate_in_the_title(tmp_path):
    head = "Left (1), ,\nsensor mode: 65, ,\n"
    head += "EMG 1 Time Series (s), EMG 1 (mV) (2000 Hz), ACC X (G) (2000 Hz)\n"
    rec = read(tmp_path, DISCOVER + head + body())
    assert (rec.rate, list(rec.aux)) == (2000, ["Left (1): ACC X"])
    assert np.array_equal(rec.data, MILLIVOLTS[:1] * 1000)


def test_trigno_discover_2_with_its_periods_and_markers(tmp_path):
    head = "Left (1), ,\nsensor mode: 40, ,\nEMG 1 Time Series (s), EMG 1 (mV), ACC X (G)\n"
    head += ", 2000 Hz, 2000 Hz\n, 0.0005 s, 0.0005 s, , Type, Name, Label, Time (s), , Pair\n"
    rows = body(", ").replace("\n", ", , General, E1, Lift, 0.02, , \n", 1)
    rec = read(tmp_path, DISCOVER + head + rows)
    assert (rec.rate, rec.names, rec.markers) == (2000, ["Left (1): EMG 1"], [Marker(40, "Lift")])
    assert np.array_equal(rec.data, MILLIVOLTS[:1] * 1000)


def test_opensignals_with_converted_values(tmp_path):
    device = {"sampling rate": 1000, "resolution": [4, 10, 10], "convertedValues": 1}
    device |= {"column": ["nSeq", "A1", "A2"], "label": ["A1", "A2"], "sensor": ["EMG", "EDA"]}
    head = f"# OpenSignals Text File Format\n# {json.dumps({'98:D3': device})}\n# EndOfHeader\n"
    with pytest.warns(MyowireWarning, match="Took the EMG as mV"):
        rec = read(tmp_path, head + body("\t"))
    assert (rec.unit, rec.scales) == ("uV", None)
    assert np.array_equal(rec.data, MILLIVOLTS[:1] * 1000)


def test_noraxon(tmp_path):
    head = '"type";"begin_time";"frequency";"count"\n"record";0;2000.000;60\n\n'
    rec = read(tmp_path, head + '"time";"VL (uV)";"RF, uV"\n' + body(";", ","))
    assert (rec.origin.format, rec.rate, rec.names) == ("Noraxon", 2000, ["VL", "RF"])
    assert np.array_equal(rec.data, MILLIVOLTS)


def test_old_openbci_with_a_skipped_counter(tmp_path):
    head = "%OpenBCI Raw EEG Data\n%Sample Rate = 250.0 Hz\n"
    rows = [f"{k % 256}, " + f"{k}.5, " * 8 + "0, 0, 0, 12:00:01.000\n" for k in range(300)]
    with pytest.warns(MyowireWarning, match="skips 2"):
        rec = read(tmp_path, head + "".join(rows[:255] + rows[257:]))
    assert (rec.data.shape, rec.gaps, rec.data[7, 299]) == ((8, 300), [(255, 2)], 299.5)
