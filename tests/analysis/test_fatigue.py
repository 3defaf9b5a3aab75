import numpy as np
import pytest
from scipy.signal import butter, lfilter, sosfiltfilt

import myowire
from myowire import Aux, InputError, Layout, simulate
from myowire.analysis.series import trend
from myowire.simulate import Muscle

pytestmark = pytest.mark.filterwarnings("ignore::myowire.MyowireWarning")
ONE = Layout([[1]])


@pytest.mark.parametrize(
    ("name", "tired"),
    [
        ("calf_sustained.wav", True),
        ("biceps_sustained.wav", True),
        ("biceps_repeated.h5", True),
        ("squat_control.wav", False),
    ],
)
def test_public_recordings(recordings, name, tired):
    verdict = myowire.analyse(recordings / "fatigue" / name, ["fatigue"]).fatigue.overall
    assert (verdict == "fatigue") == tired


def test_the_interval_allows_for_autocorrelation():
    wandering = 100 + lfilter([1], [1, -0.7], np.random.default_rng(0).normal(size=(400, 80)))
    fits = np.array([trend(np.arange(80.0), row, 0.95) for row in wandering])
    assert 0.92 <= ((fits[:, 1] < 0) & (fits[:, 2] > 0)).mean() <= 0.995
    assert trend(np.arange(5.0), np.linspace(80, 60, 5), 0.95) == pytest.approx((-25, -25, -25))


def test_rest_is_warned_of_trimmed_and_kept_out_of_the_verdict():
    recording = simulate.grid(ONE, 40, 1000, rest=6)
    whole, trimmed = (myowire.analyse(recording, span=span) for span in (None, "auto"))
    assert whole.fatigue.verdict == trimmed.fatigue.verdict == ["fatigue"]
    assert trimmed.settings["span"] == pytest.approx([6, 34], abs=0.5)
    assert [any("is rest" in text for text in each.warnings) for each in (whole, trimmed)] == [
        True,
        False,
    ]
    assert whole.bispectral.stages == ["rest", "contraction", "recovery"]
    assert whole.bispectral.stage_negentropy[[0, 2]].max() < 0.1  # both are only noise
    assert any("is rest" in text for text in myowire.analyse(recording, ["complexity"]).warnings)


def test_trimming_is_advised_only_if_the_rest_is_at_the_ends():
    once = simulate.grid(ONE, 16, 1000, rest=3)
    twice = myowire.Recording(np.tile(once.data, 2), 1000)
    for recording, advice in (once, "--span auto"), (twice, "--span START:END"):
        assert advice in " ".join(myowire.analyse(recording, ["complexity"]).warnings)


def test_steady_signals_are_rarely_called_fatigue_even_as_they_grow():
    rows = np.vstack(
        [simulate.grid(ONE, 20, 1000, seed, Muscle.steady(units=30)).data for seed in range(100)]
    )
    for gain in 1, np.linspace(1, 2, rows.shape[1]):
        found = myowire.analyse(myowire.Recording(rows * gain, 1000), ["fatigue"]).fatigue
        assert found.verdict.count("fatigue") <= 5


@pytest.mark.parametrize("speed", [3, 4, 5, 6])
@pytest.mark.parametrize("spacing", [5, 8, 10])
def test_conduction_velocity_is_recovered_to_3_per_cent(speed, spacing):
    recording = simulate.grid(Layout.regular(13, 2, spacing), 3, 2048, speed, Muscle.steady(speed))
    found = myowire.analyse(recording, ["velocity"]).velocity
    assert found.median == pytest.approx(speed, rel=0.03)


def test_conduction_velocity_bears_out_the_verdict_on_a_grid():
    found = myowire.analyse(simulate.grid(Layout.regular(10, 1, 8), 20, 2048), ["fatigue"]).fatigue
    assert found.overall == "fatigue"
    assert "velocity-agrees" in found.reasons


def test_conduction_velocity_contradicts_a_spectrum_that_falls_for_another_cause():
    """Sweat under a grid smooths the signal more and more, while the fibres conduct as before."""
    steady = simulate.grid(Layout.regular(10, 1, 8), 20, 2048, muscle=Muscle.steady())
    smooth = sosfiltfilt(butter(1, 60, fs=2048, output="sos"), steady.data)
    wet = np.linspace(0, 0.95, steady.n_samples)
    recording = steady.replace(data=(1 - wet) * steady.data + 1.5 * wet * smooth)
    found = myowire.analyse(recording, ["fatigue"]).fatigue
    assert (found.overall, found.reasons[0]) == ("unclear", "velocity-disagrees")


def test_the_innervation_zone_and_the_grids_orientation():
    recording = simulate.grid(Layout.regular(16, 5, 8), 3, 2048)
    turned = recording.replace(layout=Layout(np.transpose(recording.layout.cells), 8))
    found = myowire.analyse(turned, ["velocity"]).velocity
    assert (found.along, found.innervation_zone) == ("rows", pytest.approx(30, abs=4))
    with pytest.raises(InputError, match="angle to the fibres"):
        myowire.analyse(simulate.grid(Layout.regular(1, 12, 8), 3), ["velocity"])


def test_force_and_the_endurance_limit():
    time = np.arange(3000) / 100
    newtons = np.interp(time, [0, 2, 20, 30], [0, 200, 200, 100]) + 4 * np.sin(2 * np.pi * time)
    newtons[1000:1100] = 100  # a short lapse isn't the limit
    recording = simulate.grid(ONE, 30, 500).replace(aux={"Load": Aux(newtons, 100, "N")})
    found = myowire.analyse(
        recording, ["force"], settings={"force": {"maximum": 500, "target": 40}}
    ).force
    assert (found.start, found.endurance_limit) == pytest.approx((1.75, 22.5), abs=0.15)
    held = newtons[175:2250]
    assert (found.mean, found.variation) == pytest.approx(
        (held.mean() / 5, 100 * held.std() / held.mean()), rel=0.02
    )
