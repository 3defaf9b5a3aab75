"""Each kind of signal that invites a confident wrong answer, simulated and over real EMG."""

from itertools import islice

import pytest

import myowire
from tests.validation import cases, cohorts, made

pytestmark = pytest.mark.filterwarnings("ignore::myowire.MyowireWarning")

# What makes the signals, the answers that are right, and a reason that must be given.
ROWS = [
    (cases.growing_motion, {"none", "unclear"}, "motion"),
    (cases.loosening, {"none", "unclear"}, "loose-electrode"),
    (cases.drying, {"none", "unclear"}, "hum-grows"),
    (cases.ecg_as_level_falls, {"none", "unclear"}, "ecg"),
    (cases.no_muscle, {"unclear"}, "no-activity"),
    (cases.envelopes, {"unclear"}, "envelope"),
    (cases.rest_then_fresh, {"fatigue"}, "separate-bouts"),
    (cases.joined_holds, {"none", "unclear"}, "quiet-channels"),
    (cases.tiring_under_artefacts, {"fatigue", "unclear"}, "upper-band"),
]
_MOST_SIGNALS = 4  # of each row, counted from its strongest; `make validate` runs them all


@pytest.fixture(params=["simulated", "real"])
def material(request):
    if request.param == "simulated":
        return made.material(1)
    trials = cohorts.trials(request.getfixturevalue("recordings").parent / "cohorts")
    biceps, heart = (cohorts.first_of_each_person(trials, name)[0] for name in ("biceps", "ecg"))
    return cases.material(biceps.read(), heart.read(), 1)


@pytest.mark.parametrize(("make", "right", "reason"), ROWS, ids=[row[0].__name__ for row in ROWS])
def test_the_answer_is_right_or_declined_and_names_the_cause(material, make, right, reason):
    signals = islice(reversed(list(make(material))), _MOST_SIGNALS)
    found = [myowire.analyse(cases.recording(each), ["fatigue"]).fatigue for each in signals]
    assert {each.overall for each in found} <= right, [each.summary for each in found]
    assert sum(reason in each.reasons for each in found) >= len(found) / 2


def test_a_steady_minute_usually_gets_none(material):
    signals = map(cases.recording, cases.steady_minutes(material))
    answers = [myowire.analyse(each, ["fatigue"]).fatigue.overall for each in signals]
    assert answers.count("none") > len(answers) / 2
    assert "fatigue" not in answers
