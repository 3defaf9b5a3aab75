"""Text tables laid out as vendors' programs and people's scripts write them, with invented values.

A row's template has the fields of `fields`. The EMG is always `a`, then `b`.
"""

from typing import NamedTuple

import numpy as np
import pytest

from myowire.formats import examine

ROWS = 400
A, B, NOISE = np.random.default_rng(3).normal(0, 40, (3, ROWS)).round(3)
SLOW = (30 + 20 * np.sin(np.arange(ROWS) / 300)).round(4)


class Export(NamedTuple):
    head: str
    row: str
    names: list[str]
    unit: str = ""  # of the file
    rate: float = 1000
    given: bool = False  # whether the rate must be given
    tail: str = ""
    comma: bool = False  # decimal commas in the rows


def fields(k, rate):
    time = k / rate
    return {
        "k": k,
        "n": k + 1,
        "t": time,
        "ms": 1000 * time,
        "a": A[k],
        "b": B[k],
        "x": NOISE[k],
        "slow": SLOW[k],
        "label": k // 150,
        "frame": k // 10 + 1,
        "sub": k % 10,
        "byte": k % 256,
        "unix": 1_700_000_000 + time,
        "unix_ms": 1_700_000_000_000 + 1000 * time,
        "unix_us": 1_700_000_000_000_000 + round(1e6 * time),
        "second": 5 + time,
    }


MUSCLES = ["Biceps", "Triceps"]
NUMBERED = ["EMG1", "EMG2"]
EXPORTS = {
    "Noraxon MR3": Export(
        "Name\tWalk 1\nFrequency\t1500\nDate\t12.03.2019 10:11\n\n"
        "Time,s\tRT TIB.ANT.,uV\tLT LAT. GASTRO,uV\tSync,On\tMarkers\tMarkerNames\n",
        "{t:.5f}\t{a}\t{b}\t0\t\t",
        ["RT TIB.ANT.", "LT LAT. GASTRO"], "uV", 1500,
    ),
    "Noraxon MR3, commas": Export(
        'Name,Walk 1\nFrequency,1500\nDate,3/12/2019\n\n"Time,s","RT FLEX.CARP.R,uV",'
        '"RT EXT.DIG.,uV","Noraxon Desk Receiver.Sync,On","RT Knee Flexion,deg"\n',
        "{t:.5f},{a},{b},0,{slow}",
        ["RT FLEX.CARP.R", "RT EXT.DIG."], "uV", 1500,
    ),
    "Noraxon Ultium": Export(
        '"type","begin_time","frequency","count"\n"record",0,2000,400\n\n"time","Activity","Marker",'
        '"Ultium EMG.LT VMO (uV)","Ultium EMG.RT VMO (uV)","Ultium EMG.Internal Accel 1 Ax (mG)",'
        '"Ultium EMG.Sync (On)"\n',
        "{t:.5f},,,{a},{b},{x},0",
        ["Ultium EMG.LT VMO", "Ultium EMG.RT VMO"], "uV", 2000,
    ),
    "Noraxon, one signal": Export(
        '"type","name","time_units","begin_time","frequency","count","units"\n'
        '"signal","RT BICEPS BR.","s",0,2000,400,"uV"\n\n"time","value"\n',
        "{t:.5f},{a}", ["RT BICEPS BR."], "uV", 2000,
    ),
    "Shimmer": Export(
        '"sep=\t"\nS_68ED_TimestampSync_Unix_CAL\tS_68ED_ECG_EMG_Status1_CAL\t'
        "S_68ED_EMG_CH1_24BIT_CAL\tS_68ED_EMG_CH2_24BIT_CAL\t\nms\tno_units\tmV\tmV\t\n",
        "{unix_ms:.4f}\t128.0\t{a}\t{b}\t",
        ["S_68ED_EMG_CH1_24BIT_CAL", "S_68ED_EMG_CH2_24BIT_CAL"], "mV", 1024,
    ),
    "ShimmerCapture": Export(
        "Shimmer,Shimmer,Shimmer,Shimmer,\nTimestamp,EXG1 Sta,EMG CH1,EMG CH2,\nCAL,RAW,CAL,CAL,\n"
        "mSecs,no units,mVolts,mVolts,\n",
        "{ms:.4f},128,{a},{b},", ["EMG CH1", "EMG CH2"], "mV", 512,
    ),
    "Qualisys": Export(
        "FILE_VERSION\t2.0.0\nNO_OF_SAMPLES\t400\nTOT_NO_OF_CHAN\t3\nFREQUENCY\t2000\n"
        "NO_OF_CALC_CHAN\t0\nTIME_STAMP\t2019-03-12, 10:11:12.123\t1234.5678\nFIRST_SAMPLE\t1\n"
        "DESCRIPTION\t--\nDATA_TYPES\tAnalog\nCHANNEL_NAMES\tBiceps\tTriceps\tFz\n"
        "CHANNEL_GAIN\t1\t1\t1\nCHANNEL_FREQUENCIES\t2000\t2000\t2000\n"
        "CHANNEL_UNITS\tuV\tuV\tN\nFP_LOCATION\nFP_CAL\nFP_GAIN\n",
        "{n}\t{t:.5f}\t{a}\t{b}\t{slow}", MUSCLES, "uV", 2000,
    ),
    "Cometa": Export(
        "walk.c3d\n\nTime(s)\tR.Biceps Br.(uV)\tR.Triceps Br.(uV)\tR.Biceps Br. :X(g)\n",
        "{t:.4f}\t{a}\t{b}\t{x}", ["R.Biceps Br.", "R.Triceps Br."], "uV", 2000, comma=True,
    ),
    "Cometa, colons": Export(
        "Time(s):\tEmg_1(uV):\tEmg_2(uV):\n", "{t:.4f}\t{a}\t{b}", ["Emg_1", "Emg_2"], "uV", 2000
    ),
    "MegaWin": Export(
        "[DEFINITIONS]\nFormat=ME6000\nSampleFreq=1000\nSourceCount=2\n\n[SOURCE NAMES]\nBiceps\n"
        "Triceps\n\n[SIDE INFO]\nR\nR\n\n[UNITS]\nuV\nuV\n\n[DATA]\n",
        "{a}\t{b}", MUSCLES, "uV",
    ),
    "BioSPPy": Export(
        "# Simple Text Format\n# Sampling Rate (Hz):= 1000.00\n# Resolution:= 12\n# Labels:= EMG\n",
        "{a}", ["EMG"],
    ),
    "AcqKnowledge": Export(
        "trial.acq\n0.5 msec/sample\n3 channels\nBiceps\nmV\nTriceps\nmV\nClench\nkg\n"
        "min\tCH1\tCH2\tCH3\t\n\t400\t400\t400\t\n",
        "{minutes:.6g}\t{a}\t{b}\t{slow}\t", MUSCLES, "mV", 2000,
    ),
    "Biopac Student Lab": Export(
        "L01\n1 msec/sample\n2 channels\nEMG (30 - 500 Hz)\nmV\nIntegrated EMG\nmV-sec\n"
        "CH1,CH40,\n400,400,\n",
        "{a},{slow},", ["EMG (30 - 500 Hz)"], "mV",
    ),
    "PhysioNet's rdsamp": Export(
        "'Elapsed time','EMG'\n'hh:mm:ss.mmm','mV'\n", "'0:{t:06.3f}',{a}", ["EMG"], "mV"
    ),
    "rdsamp, in seconds": Export(
        "   Elapsed time\t    EMG\n      (seconds)\t   (mV)\n", "{t:15.5f}\t{a:7}",
        ["EMG"], "mV", 4000
    ),
    "Myo": Export("timestamp,emg1,emg2\n", "{unix_us},{a},{b}", ["emg1", "emg2"], rate=200),
    "Myo, pandas": Export(",0,1,label\n", "{k},{a},{b},{label}", ["0", "1"], given=True),
    "Myo, sensors": Export(
        "Timestamp,Sensor 1,Sensor 2,Gesture\n", "{unix:.3f},{a},{b},fist",
        ["Sensor 1", "Sensor 2"], rate=200,
    ),
    "Ninapro, as a table": Export(
        ",emg_0,emg_1,glove_0,exercise,stimulus,restimulus,repetition,subject\n",
        "{k},{a},{b},{slow},1,{label},{label},{label},1", ["emg_0", "emg_1"], given=True,
    ),
    "pandas, one column": Export(",0\n", "{k},{a}", ["0"], given=True),
    "pandas, no index": Export("0,1\n", "{a},{b}", ["0", "1"], given=True),
    "a signal called sample": Export("time,sample\n", "{t:g},{a}", ["sample"]),
    "sides in brackets": Export("t,GA (M),GA (L)\n", "{t:g},{a},{b}", ["GA (M)", "GA (L)"]),
    "Turkish": Export("Zaman,Kas\n", "{t:g},{a}", ["Kas"]),
    "a last column of classes": Export("", "{a},{b},{label}", NUMBERED, given=True),
    "Arduino's serial monitor": Export(
        "", "10:15:{second:06.3f} -> {a}", ["EMG1"], rate=500
    ),
    "Arduino's, two values": Export(
        "", "10:15:{second:06.3f} -> {a},{b}", NUMBERED, rate=500
    ),
    "Arduino's plotter": Export("", "Biceps:{a},Triceps:{b}", MUSCLES, given=True),
    "PuTTY": Export(
        "=~=~=~=~=~=~=~=~=~=~=~= PuTTY log 2024.01.02 10:11:12 =~=~=~=~=~=~=~=~=~=~=~=\n",
        "{a},{b}", NUMBERED, given=True,
    ),
    "printed lists": Export("", "[{a}, {b}]", NUMBERED, given=True),
    "printed tuples": Export("", "({a}, {b})", NUMBERED, given=True),
    "Chords": Export(
        "Counter,Channel1,Channel2\n", "{byte},{a},{b}", ["Channel1", "Channel2"], given=True
    ),
    "OpenSim": Export(
        "EMG\nnRows=400\nnColumns=3\n\nendheader\ntime\tsoleus_r\tmed_gas_r\t\n",
        "{t:g}\t{a:10f}\t{b:10f}\t", ["soleus_r", "med_gas_r"],
    ),
    "Spike2's spreadsheet": Export(
        '"Time"\t"1 FDI"\t"2 APB"\t"31 Keyboard"\n', "{t:.5f}\t{a}\t{b}\t0",
        ["1 FDI", "2 APB"], rate=5000
    ),
    "LabChart": Export(
        "Interval=\t0.001 s\nExcelDateTime=\t4.3e+04\t1/2/2019 10:00:00.5\n"
        "DateFormat=\t\nChannelTitle=\tBiceps\tTriceps\nRange=\t2.000 mV\t2.000 mV\n",
        "{t:g}\t{a}\t{b}", MUSCLES, "mV",
    ),
    "Vicon Workstation": Export(
        "ANALOG\n1000.000000,Hz\nSample #,Biceps,Triceps,Fx1\nUnits:,V,V,N\n",
        "{n},{a},{b},{slow}", MUSCLES, "V",
    ),
    "Vicon without its title": Export(
        "Frame,Sub Frame,Biceps,Triceps\n,,V,V\n", "{frame},{sub},{a},{b}", MUSCLES, "V", given=True
    ),
    "Vicon with Delsys": Export(
        "Devices\n2000\n,,Imported Delsys Trigno IM EMG 2.0 #1 - Sensor 1,"
        "Imported Delsys Trigno IM EMG 2.0 #1 - Sensor 2,Imported Delsys Trigno IM ACC - Sensor 1\n"
        "Frame,Sub Frame,IM EMG1,IM EMG2,ACCX1\n,,V,V,mm/s²\n",
        "{frame},{sub},{a},{b},{x}",
        ["IM EMG1", "IM EMG2"], "V", 2000, tail="\nTrajectories\n100\n",
    ),
    "Visual3D": Export(
        "\twalk.c3d\twalk.c3d\n\tBiceps\tTriceps\n\tANALOG\tANALOG\n\tORIGINAL\tORIGINAL\n"
        "ITEM\tX\tX\n",
        "{n}\t{a}\t{b}", MUSCLES, given=True,
    ),
    "EMGworks": Export(
        'X[s],"Biceps: EMG 1",X[s],"Triceps: EMG 2"\n', "{t:.6E},{a},{t:.6E},{b}",
        ["Biceps: EMG 1", "Triceps: EMG 2"], "V", 2000,
    ),
    "EMGworks, with a title and labels": Export(
        "Trial 3\n\nX[s],Biceps: EMG 1,label\n", "{t:g},{a},rest", ["Biceps: EMG 1"], "V", 2000
    ),
    "a total below dated rows": Export(
        "Date,Time,Biceps\n", "2024-01-02,10:15:{second:06.3f},{a}", ["Biceps"], tail="Total,,5\n"
    ),
    "EMGworks, in volts": Export(
        "X [s];Biceps: EMG 1 [V];X [s];Triceps: EMG 2 [Volts]\n", "{t:g};{a};{t:g};{b}",
        ["Biceps: EMG 1", "Triceps: EMG 2"], "V", 2000, comma=True,
    ),
    "an oscilloscope": Export(
        "x-axis,1,2\nsecond,Volt,Volt\n", "{t:+.6E},{a:+.6E},{b:+.6E}", ["1", "2"], "V", 5000
    ),
    "WaveForms": Export(
        "#Digilent WaveForms Oscilloscope Acquisition\n#Sample rate: 4000Hz\n#Samples: 400\n"
        "#Channel 1: Range: 500 mV/div Offset: 0 V Sample Mode: Average\n"
        "#Channel 2: Range: 500 mV/div Offset: 0 V Sample Mode: Average\n\n"
        "Time (s),Channel 1 (V),Channel 2 (V)\n",
        "{t:g},{a},{b}", ["Channel 1", "Channel 2"], "V", 4000,
    ),
    "Vernier": Export(
        '"Latest: Time (s)","Latest: Potential (mV)","Latest: Force (N)"\n', "{t:g},{a},{slow}",
        ["Latest: Potential"], "mV", 500,
    ),
    "R": Export('"time" "ME" "MA"\n', '"{n}" {t:g} {a} {b}', ["ME", "MA"]),
    "R, with commas": Export('"","time","ME","MA"\n', '"{n}",{t:g},{a},{b}', ["ME", "MA"]),
    "Octave": Export(
        "# Created by Octave 6.1.0\n# name: emg\n# type: matrix\n# rows: 400\n# columns: 2\n",
        " {a} {b}", NUMBERED, given=True, tail="\n\n",
    ),
    "numpy.savetxt": Export("# time, Biceps, Triceps\n", "{t:.6e} {a:.6e} {b:.6e}", MUSCLES),
    "with EEG": Export(
        "time,Fp1 (uV),Cz (uV),C3 (uV),FDI (uV),APB (uV)\n", "{t:g},{x},{x},{x},{a},{b}",
        ["FDI", "APB"], "uV"
    ),
    "printed labels": Export("", "EMG1 = {a} | EMG2 = {b}", NUMBERED, given=True),
    "abbreviations": Export(
        "time,ECG,RA,EO\n", "{t:g},{x},{a},{b}", ["RA", "EO"]
    ),
    "muscles named by their action": Export(
        "time,Flexion (uV),Extension (uV)\n", "{t:g},{a},{b}", ["Flexion", "Extension"], "uV"
    ),
    "rectus, abbreviated": Export(
        "time,Rect Fem,Vast Lat,Rect Fem RMS\n", "{t:g},{a},{b},{slow}", ["Rect Fem", "Vast Lat"]
    ),
    "raw and envelope": Export("millis,raw,envelope\n", "{ms:.0f},{a},{slow}", ["raw"], rate=500),
    "a rate in a column": Export("Biceps,Triceps,Fs\n", "{a},{b},2000", MUSCLES, rate=2000),
    "Spanish": Export(
        "Frecuencia de muestreo: 1000 Hz\nMuestra;Bíceps (µV);Tríceps (µV);Fuerza (N)\n",
        "{n};{a};{b};{slow}", ["Bíceps", "Tríceps"], "uV", comma=True,
    ),
    "Chinese": Export(
        "时间(s),通道1(uV),通道2(uV),角度\n", "{t:g},{a},{b},{slow}", ["通道1", "通道2"], "uV"
    ),
    "a date and a time apart": Export(
        "Date,Time,Biceps,Triceps\n", "02/01/2024,10:15:{second:06.3f},{a},{b}", MUSCLES
    ),
    "statistics below": Export(
        "time,Biceps,Triceps\n", "{t:g},{a},{b}", MUSCLES, tail="\nMean,0.1,0.2\nMax,3,4\n"
    ),
    "units after a slash": Export("t/ms,Biceps/mV,Triceps/mV\n", "{ms:g},{a},{b}", MUSCLES, "mV"),
    "units that are said more fully": Export(
        "Time [sec.],Biceps [µV RMS],Biceps [micro Volt],Triceps in µV\n",
        "{t:g},{slow},{a},{b}", MUSCLES, "uV",
    ),
}  # fmt: skip
MICROVOLTS = {"": 1, "uV": 1, "mV": 1e3, "V": 1e6}


def text_of(export):
    rows = "".join(
        export.row.format(**fields(k, export.rate), minutes=k / export.rate / 60) + "\n"
        for k in range(ROWS)
    )
    return export.head + (rows.replace(".", ",") if export.comma else rows) + export.tail


@pytest.mark.parametrize("name", EXPORTS)
def test_an_export_gives_its_emg(tmp_path, name):
    export = EXPORTS[name]
    (tmp_path / "t.txt").write_text(text_of(export), encoding="utf-8")
    contents = examine(tmp_path / "t.txt", rate=export.rate if export.given else None)
    rec = contents.recording
    assert rec, contents.problem
    assert (rec.names, rec.unit) == (export.names, "uV" if export.unit else "a.u.")
    assert rec.rate == export.rate
    expected = np.array([A, B])[: len(export.names)] * MICROVOLTS[export.unit]
    assert rec.data.shape == expected.shape
    assert np.allclose(rec.data, expected, rtol=1e-12)
