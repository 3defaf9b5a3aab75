"""The verdict, and some simpler rules beside it, on one trial or on one person's artefact cases."""

import myowire
from tests.validation import cases, papers
from tests.validation.tables import STEADY, Outcome

_ABOVE_MOTION = {"fatigue": {"band": [40, 450]}}


def _frequencies_fall(found):
    return (found.mdf_high < 0) & (found.mnf_high < 0) & (found.mdf_change <= -5)


def _judge(recording):
    """The method's result, and whether each simpler rule finds fatigue on any channel."""
    found = myowire.analyse(recording, ["fatigue"], jobs=1).fatigue
    upper = myowire.analyse(recording, ["fatigue"], jobs=1, settings=_ABOVE_MOTION).fatigue
    simpler = {
        "Median and mean frequency": _frequencies_fall(found),
        "The same, also from 40 to 450 Hz": _frequencies_fall(found) & _frequencies_fall(upper),
        "Sample entropy alone": found.sample_entropy_high < 0,
    }
    return found, {name: bool(channels.any()) for name, channels in simpler.items()}


def of_trial(trial):
    recording = trial.read()
    found, simpler = _judge(recording)
    label = "gestures" if trial.cohort == "gestures" else trial.label
    moves = {} if label == "gestures" else papers.moves(recording, found.contractions)
    return Outcome(
        trial.cohort, label, trial.person, found.overall, trial.labelled_by, simpler, moves
    )


def of_person(biceps, heart, seed):
    material = cases.material(biceps.read(), heart.read(), seed)
    rows = [(name, "artefact", make) for name, (make, _) in cases.ARTEFACTS.items()]
    outcomes = []
    for name, label, make in [*rows, (STEADY, "steady", cases.steady_minutes)]:
        for signal in make(material):
            found, simpler = _judge(cases.recording(signal))
            outcomes.append(Outcome(name, label, biceps.person, found.overall, simpler=simpler))
    return outcomes
