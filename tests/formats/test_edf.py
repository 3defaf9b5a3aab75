import edfio
import mne
import numpy as np
import pyedflib
import pytest

import myowire
from myowire import Aux, InputError, Layout, Marker, MyowireWarning, Recording
from myowire.model.recording import Origin, Scale

STEP = 4.5e6 / 24 / 2**23
ADS1299 = Scale(STEP, -(2**23) * STEP, (2**23 - 1) * STEP)


def counts(channels, samples, offset=0):
    return np.random.default_rng(0).integers(-900, 900, (channels, samples)) + offset


def through(rec, path):
    myowire.write(rec, path)
    return myowire.read(path)


def test_an_offset_costs_no_resolution(tmp_path):
    source = counts(2, 4000, offset=round(100_000 / STEP))
    back = through(Recording(source * STEP, 2000, scales=[ADS1299] * 2), tmp_path / "a.bdf")
    assert np.array_equal(back.data, source * STEP)
    assert back.scales == [ADS1299] * 2
    with pyedflib.EdfReader(str(tmp_path / "a.bdf")) as outside:
        assert np.array_equal(outside.readSignal(1, digital=True), source[1])
        assert np.abs(outside.readSignal(1) - source[1] * STEP).max() < STEP


@pytest.mark.parametrize("rate", [2048, 1259.259, 34000 / 27, 250, 44100.5])
@pytest.mark.parametrize("samples", [1, 2048, 5001])
def test_any_length_and_rate_come_back_exact(tmp_path, rate, samples):
    source = np.vstack([counts(1, samples), np.full(samples, 7)])
    path = tmp_path / "a.bdf"
    back = through(Recording(source, rate), path)
    assert back.rate == rate
    assert np.array_equal(back.data, source)
    with pyedflib.EdfReader(str(path)) as outside:
        assert outside.getSampleFrequency(0) == pytest.approx(rate, rel=1e-7)
    assert np.allclose(edfio.read_bdf(path).signals[0].data[:samples], source[0])
    raw = mne.io.read_raw_bdf(path, verbose="error")
    assert np.allclose(raw.get_data()[0, :samples] * 1e6, source[0])


@pytest.mark.parametrize("suffix", [".bdf", ".npz", ".mat", ""])
def test_everything_about_a_recording_survives(tmp_path, suffix):
    names = [f"Vastus lateralis µ, electrode {k}" for k in range(3)] + ["Status"]
    source = counts(4, 3000).astype(float)
    source[:, 100:200] = source[2, 900:905] = np.nan
    markers = [
        Marker(5, "[odd] <b>é</b>"),
        Marker(7, "myowire:{"),
        Marker(50, "EMG2", 20, "lead-off"),
        *(Marker(2999, f"late {k}") for k in range(200)),
    ]
    rec = Recording(
        source,
        1000,
        names,
        Layout([[2, 1], [3, 4]], 8),
        markers=markers,
        aux={"Force": Aux(np.linspace(0, 30, 3000), 1000, "N")},
        origin=Origin(simulated=True),
    )
    back = through(rec, tmp_path / f"a{suffix}")
    assert np.array_equal(back.data, source, equal_nan=True)
    assert (back.names, back.grids, back.markers) == (names, rec.grids, markers)
    assert back.gaps == [(100, 100), (900, 5)]
    assert back.origin.simulated
    assert np.allclose(back.aux["Force"].data, rec.aux["Force"].data, atol=1e-5)


def test_long_labels_stay_distinct_for_other_tools(tmp_path):
    names = [f"Vastus lateralis µ electrode {k}" for k in range(12)]
    myowire.write(Recording(counts(12, 100), 1000, names), tmp_path / "a.bdf")
    assert len(set(edfio.read_bdf(tmp_path / "a.bdf").labels)) == 13


def test_edf_warns_of_rounding(tmp_path):
    source = np.random.default_rng(0).normal(5000, 100, (2, 1000))
    with pytest.warns(MyowireWarning, match="16 bits"):
        back = through(Recording(source, 1000), tmp_path / "a.edf")
    assert np.abs(back.data - source).max() < 0.01
    assert np.allclose(edfio.read_edf(tmp_path / "a.edf").signals[1].data, back.data[1])


def test_a_file_cut_at_any_byte_gives_its_whole_records(tmp_path):
    source, path = counts(1, 60), tmp_path / "a.bdf"
    myowire.write(Recording(source, 20), path)
    whole = path.read_bytes()
    record = (len(whole) - 1024) // 3
    for size in range(0, len(whole), 7):
        path.write_bytes(whole[:size])
        if size < 1024 + record:
            with pytest.raises(InputError):
                myowire.read(path)
            continue
        with pytest.warns(MyowireWarning, match="cut off"):
            back = myowire.read(path)
        assert np.array_equal(back.data, source[:, : (size - 1024) // record * 20])


def test_another_tools_edf_with_mixed_rates_and_a_patient(tmp_path):
    wave = np.sin(2 * np.pi * 40 * np.arange(4000) / 2000)
    signals = [
        edfio.EdfSignal(wave, 2000, label="EMG VL", physical_dimension="mV"),
        edfio.EdfSignal(wave[::2], 1000, label="EMG RF", physical_dimension="mV"),
        edfio.EdfSignal(wave[::20], 100, label="Load", physical_dimension="N"),
    ]
    notes = [edfio.EdfAnnotation(0.5, 1, "hold")]
    patient = edfio.Patient(name="Surname")
    edfio.Edf(signals, patient=patient, annotations=notes).write(tmp_path / "a.edf")
    with pytest.warns(MyowireWarning, match="Resampled to 2000 Hz: EMG RF"):
        rec = myowire.read(tmp_path / "a.edf")
    assert np.abs(rec.data - 1000 * wave)[:, 50:-50].max() < 2
    assert (rec.aux["Load"].rate, rec.markers) == (100, [Marker(1000, "hold", 2000)])
    with pytest.warns(MyowireWarning, match="interpolated"):
        myowire.write(rec, tmp_path / "b.bdf")
    assert b"Surname" not in (tmp_path / "b.bdf").read_bytes()


def test_a_failed_write_leaves_no_half_file_and_keeps_the_old(tmp_path):
    path = tmp_path / "a.bdf"
    path.write_text("old")
    with pytest.raises(InputError, match="--force"):
        myowire.write(Recording([[1, 2]], 10), path)
    with pytest.raises(InputError, match="too large"):
        myowire.write(Recording([[-1.234e200, 2.5]], 10), path, force=True)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("a.bdf", "old")]
