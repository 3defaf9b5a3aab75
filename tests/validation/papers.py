"""Whether each of the papers' measures moves, over a trial, the way that its paper reports."""

import numpy as np

import myowire
from myowire.analysis.series import mean_of

RISES = 1
FALLS = -1
# The method, its field, and the way that the paper finds it to move with fatigue.
MEASURES = [
    ("complexity", "activity", RISES),
    ("complexity", "mobility", FALLS),
    ("complexity", "sample_entropy", FALLS),
    ("complexity", "spectral_entropy", FALLS),
    ("bispectral", "f1", RISES),
    ("bispectral", "f2", RISES),
    ("bispectral", "negentropy", FALLS),
    ("nmi", "total", RISES),
    ("network", "global_efficiency", FALLS),
]
_LEAST_S = 16  # a third of it must hold the ten windows of `nmi`


def _value(result, method, field):
    """The median over channels of the mean over time."""
    return np.nanmedian(mean_of(np.atleast_1d(getattr(getattr(result, method), field))))


def moves(recording, contractions):
    """For each measure that applies: whether the last third of the work differs the paper's way."""
    if not contractions or contractions[-1][1] - contractions[0][0] < _LEAST_S:
        return {}
    edges = np.linspace(contractions[0][0], contractions[-1][1], 4)
    methods = ["complexity", "bispectral"]
    if recording.n_channels >= 3:
        methods += ["nmi", "network"]
    first, last = (
        myowire.analyse(recording, methods, span=(start, stop), jobs=1)
        for start, stop in (edges[:2], edges[2:])
    )
    return {
        (method, field): way * (_value(last, method, field) - _value(first, method, field)) > 0
        for method, field, way in MEASURES
        if method in methods
    }
