import numpy as np
import pytest
from numpy.testing import assert_array_equal

from myowire import Aux, Gap, InputError, Layout, Marker, Recording
from myowire.model.recording import SampleSource

RAMP = np.arange(40.0).reshape(4, 10)


def test_gaps_are_the_runs_lost_on_any_channel():
    data = RAMP.copy()
    data[0, 0] = data[1, 4:6] = data[2, 5:7] = data[3, 9] = np.nan
    assert Recording(data, 100).gaps == [Gap(0, 1), Gap(4, 3), Gap(9, 1)]


def test_only_what_is_asked_for_is_loaded():
    asked = []

    def read(start, stop, channels):
        asked.append((start, stop, list(channels)))
        return RAMP[channels, start:stop]

    part = Recording(SampleSource(RAMP.shape, read), 100).select([3, 1]).crop(2, 8)
    assert asked == []
    assert_array_equal(part.read(1, 3, [0]), [[33, 34]])
    assert asked == [(3, 5, [3])]


def test_pieces_join_into_the_whole():
    starts, pieces = zip(*Recording(RAMP, 100).pieces(4), strict=True)
    assert starts == (0, 4, 8)
    assert_array_equal(np.hstack(pieces), RAMP)


def test_selecting_channels_keeps_each_electrode_in_its_place():
    part = Recording(RAMP, 100, "abcd", Layout.regular(2, 2)).select([3, 0])
    assert part.names == ["d", "a"]
    assert_array_equal(part.layout.arrange(part.data[:, 0]), [[0, np.nan], [np.nan, 30]])


def test_cropping_moves_markers_and_force():
    markers = [Marker(0, "before"), Marker(1, "hold", 4), Marker(6, "tap"), Marker(8, "after")]
    force = Aux(np.arange(5.0), 50)
    part = Recording(RAMP, 100, markers=markers, aux={"force": force}).crop(2, 8)
    assert part.markers == [Marker(0, "hold", 3), Marker(4, "tap")]
    assert_array_equal(part.aux["force"].data, [1, 2, 3])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([[1, 2], [3]], 100), "differ in length"),
        (([["a"]], 100), "real numbers"),
        (([], 100), "shape"),
        ((RAMP, 0), "above 0"),
        ((RAMP, float("nan")), "above 0"),
        ((RAMP, 100, ["a"]), "1 names for 4 channels"),
        ((RAMP, 100, None, Layout.regular(2, 3)), "has channel 6"),
        ((RAMP, 100, None, [Layout([[1, 2]]), Layout([[2, 3]])]), "more than one grid"),
    ],
)
def test_a_bad_recording_is_refused_with_its_cause(arguments, cause):
    with pytest.raises(InputError, match=cause):
        Recording(*arguments)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([[0, 0]],), "no electrode"),
        (([[1, 2], [3]],), "differ in length"),
        (([[1, -2]],), "count from 1"),
        (([[1, 2], [2, 3]],), "channel 2 more than once"),
        (([[1, 2]], 0), "spacing"),
    ],
)
def test_a_bad_layout_is_refused_with_its_cause(arguments, cause):
    with pytest.raises(InputError, match=cause):
        Layout(*arguments)
