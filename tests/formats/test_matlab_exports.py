"""MATLAB files laid out as vendors and public data sets have them, with invented values."""

import numpy as np
import pytest
from scipy.io import savemat

from myowire import InputError
from myowire.formats import examine, files_of

N = 300
RNG = np.random.default_rng(4)
EMG = RNG.normal(0, 40, (2, N))
TIMES = np.arange(N) / 2000
STEPS = (np.arange(N) // 100)[:, None]
MUSCLES = ["Biceps", "Triceps"]
NUMBERED = ["EMG1", "EMG2"]


def cells(*items):
    array = np.empty((1, len(items)), dtype=object)
    for k, item in enumerate(items):
        array[0, k] = item
    return array


def structs(*items):
    array = np.empty((1, len(items)), dtype=[(key, object) for key in items[0]])
    for k, item in enumerate(items):
        array[0, k] = tuple(item.values())
    return array


def noraxon(name, data, units="uV", rate=2000):
    return {"name": name, "frequency": rate, "count": N, "units": units, "data": data}


def spike2(title, values):
    return {"title": title, "interval": 5e-4, "units": "uV", "start": 0, "values": values[:, None]}


def wide(columns, rows=N):
    return RNG.normal(0, 1, (rows, columns))


# The variables; the EMG's names; its unit in the file; and whether the rate must be given.
FILES = {
    "Ninapro": (
        {"emg": EMG.T, "glove": wide(22), "acc": wide(36), "inclin": wide(2), "subject": 1}
        | dict.fromkeys(["stimulus", "restimulus", "repetition", "rerepetition"], STEPS),
        NUMBERED, "", True,
    ),
    "Ninapro, with forces": (
        {"emg": EMG.T, "force": wide(6), "forcecal": wide(6, 3), "activation": wide(6),
         "frequency": 2000, "sensor": "Myo", "age": 30},
        NUMBERED, "", False,
    ),
    "CapgMyo": ({"data": EMG.T, "gesture": STEPS.T, "subject": 1, "trial": 2}, NUMBERED, "", True),
    "Delsys": (
        {"Channels": np.array(["Biceps: EMG 1", "Triceps: EMG 2", "Biceps: ACC X 1"]),
         "Data": np.vstack([EMG, wide(1).T]), "Fs": [[2000], [2000], [148.1]],
         "Time": np.tile(TIMES, (3, 1))},
        ["Biceps: EMG 1", "Triceps: EMG 2"], "", False,
    ),
    "AcqKnowledge": (
        {"data": EMG.T, "isi": 0.5, "isi_units": "ms", "labels": np.array(MUSCLES),
         "units": np.array(["mV", "mV"]), "start_sample": 0},
        MUSCLES, "mV", False,
    ),
    "Noraxon": (
        {"record_1": {"info": {"record_name": "Lift", "sex": "f"}, "movements": {"name": "Lift",
         "sources": {"name": "Ultium", "signals": {
             "signal_1": noraxon("Biceps", EMG[:1].T), "signal_2": noraxon("Triceps", EMG[1:].T),
             "signal_3": noraxon("Orientation", wide(4, 30), "", 200),
             "signal_4": noraxon("Elbow", wide(1, 30), "deg", 200)}}}}},
        MUSCLES, "uV", False,
    ),
    "Qualisys": (
        {"walk": {"File": "walk.qtm", "Frames": 30, "FrameRate": 200,
         "Trajectories": {"Labeled": {"Labels": cells("a", "b"), "Data": np.ones((20, 4, 30))}},
         "Analog": structs(
             {"BoardName": "Kistler", "Labels": cells("Fx", "Fy", "Fz"), "Frequency": 1000,
              "Data": wide(N, 3)},
             {"BoardName": "Delsys", "Labels": cells(*MUSCLES), "Frequency": 2000, "Data": EMG})}},
        MUSCLES, "", False,
    ),
    "Spike2": (
        {"t_Ch1": spike2("Biceps", EMG[0]), "t_Ch2": spike2("Triceps", EMG[1]),
         "t_Ch31": {"title": "Keyboard", "times": np.arange(20.0), "codes": np.ones((20, 4))}},
        MUSCLES, "uV", False,
    ),
    "FieldTrip": (
        {"data": {"label": cells(*MUSCLES), "fsample": 2000, "trial": cells(EMG),
                  "time": cells(TIMES), "sampleinfo": [1, N]}},
        MUSCLES, "", False,
    ),
    "FieldTrip, in trials": (
        {"data": {"label": cells(*MUSCLES), "fsample": 2000,
                  "trial": cells(EMG[:, :100], EMG[:, 100:]),
                  "time": cells(TIMES[:100], TIMES[:200])}},
        MUSCLES, "", False,
    ),
    "Shimmer": (
        {"S_TimestampSync_Unix_CAL": 1.7e12 + 1000 * TIMES,
         "S_ECG_EMG_Status1_CAL": np.full(N, 128),
         "S_EMG_CH1_CAL": EMG[0], "S_EMG_CH2_CAL": EMG[1]},
        ["S_EMG_CH1_CAL", "S_EMG_CH2_CAL"], "", False,
    ),
    "vectors and their times": (
        {"t": TIMES, "Biceps": EMG[0], "Triceps": EMG[1], "force": TIMES**2}, MUSCLES, "", False
    ),
    "times in the first column": ({"x": np.vstack([TIMES, EMG]).T}, NUMBERED, "", False),
    "a struct of EMG": (
        {"EMG": {"Data": EMG.T, "SamplingRate": 2000, "Labels": cells(*MUSCLES), "Units": "mV"},
         "Force": {"Data": wide(6), "SamplingRate": 1000}},
        MUSCLES, "mV", False,
    ),
    "an array of channels": (
        {"ch": structs(*({"name": name, "data": row, "fs": 2000, "unit": "mV"}
                         for name, row in zip(MUSCLES, EMG, strict=True)))},
        MUSCLES, "mV", False,
    ),
    "a cell for each channel": ({"emg": cells(*EMG), "fs": 2000}, ["emg{1}", "emg{2}"], "", False),
    "MegaWin": (
        {"sampfreq": 2000, "sources": cells(*MUSCLES), "units": cells("uV", "uV"),
         "datablock1": {"data": EMG.T, "markers": [1, 2]}},
        MUSCLES, "uV", False,
    ),
    "EEGLAB": (
        {"EEG": {"data": EMG, "srate": 2000, "nbchan": 2, "pnts": N, "trials": 1,
                 "times": 1000 * TIMES, "chanlocs": structs(*({"labels": m} for m in MUSCLES))}},
        MUSCLES, "uV", False,
    ),
}  # fmt: skip


@pytest.mark.parametrize("name", FILES)
def test_a_file_gives_its_emg(tmp_path, name):
    variables, names, unit, needs_rate = FILES[name]
    savemat(tmp_path / "a.mat", variables, long_field_names=True)
    contents = examine(tmp_path / "a.mat", rate=2000 if needs_rate else None)
    rec = contents.recording
    assert rec, contents.problem
    assert (rec.names, rec.rate, rec.unit) == (names, 2000, "uV" if unit else "a.u.")
    assert np.array_equal(rec.data, EMG * (1000 if unit == "mV" else 1))


def test_eeglab_with_its_samples_in_a_second_file(tmp_path):
    variables = {"data": "a.fdt", "srate": 500, "nbchan": 2, "pnts": N, "trials": 1}
    savemat(tmp_path / "a.set", variables, appendmat=False)
    with pytest.raises(InputError, match=r"a\.fdt, which isn't beside it"):
        examine(tmp_path / "a.set")
    EMG.T.astype("<f4").tofile(tmp_path / "a.fdt")
    assert np.array_equal(examine(tmp_path / "a.set").recording.data, EMG.astype("f4"))
    assert [file.name for file in files_of(tmp_path / "a.set")] == ["a.set", "a.fdt"]


@pytest.mark.parametrize("axes", [(0, 1, 2), (2, 0, 1), (1, 0, 2)])
def test_epochs_are_joined_and_marked(tmp_path, axes):
    epochs = EMG.reshape(2, 3, 100).transpose(0, 2, 1).transpose(axes)
    savemat(tmp_path / "a.mat", {"emg": epochs, "fs": 500, "labels": cells(*MUSCLES)})
    contents = examine(tmp_path / "a.mat")
    assert np.array_equal(contents.recording.data, EMG)
    assert [marker.sample for marker in contents.recording.markers] == [0, 100, 200]
    assert "3 epochs of 2 channels" in contents.warnings[0]


def test_two_trials_are_not_taken_for_one(tmp_path):
    savemat(tmp_path / "a.mat", {"emg_before": EMG, "emg_after": EMG, "fs": 500})
    with pytest.raises(InputError, match="--variable: emg_before, emg_after"):
        examine(tmp_path / "a.mat")
