"""What a study's methods and measures are called, on its page and in its findings."""

from typing import NamedTuple

from myowire.report.methods.network import SUBNETWORKS

METHODS = {
    "fatigue": "Fatigue measures",
    "nmi": "Mutual information",
    "network": "Network",
    "complexity": "Complexity",
    "topomap": "Maps",
    "bispectral": "Bispectrum",
    "velocity": "Conduction velocity",
    "spectral": "Conventional measures",
    "force": "Force",
}
ALPHA = 0.05
EACH_MUSCLE = "Wilcoxon, each muscle"
_SMALLEST_P = 0.001  # that is written out in a sentence


class Label(NamedTuple):
    """A measure in a sentence, and on an axis, where {} stands for the recordings' unit."""

    words: str
    axis: str = ""

    @property
    def title(self) -> str:
        """The words at the start of a line."""
        return self.words[0].upper() + self.words[1:]

    @property
    def named(self) -> str:
        """The words, telling a slope from the measure that it is of."""
        return f"slope of {self.words}" if self.axis.startswith("Slope") else self.words


_CHANGE = "Change over the trial (%)"
_AREA = "Relative to phase 2"
_LABELS = {
    ("fatigue", "centre_change"): Label("centre frequency", _CHANGE),
    ("fatigue", "mdf_change"): Label("median frequency", _CHANGE),
    ("fatigue", "mnf_change"): Label("mean frequency", _CHANGE),
    ("fatigue", "rms_change"): Label("RMS", _CHANGE),
    ("fatigue", "mobility_change"): Label("mobility", _CHANGE),
    ("fatigue", "sample_entropy_change"): Label("sample entropy", _CHANGE),
    ("fatigue", "fatigued"): Label("fatigued channels", "Share of channels"),
    ("nmi", "total"): Label("total NMI", "M(k)"),
    ("nmi", "slope"): Label("M(k)", "Slope, per segment"),
    ("network", "degree"): Label("degree", "Mean edge"),
    ("network", "clustering"): Label("clustering", "0 to 1"),
    ("network", "global_efficiency"): Label("global efficiency", "0 to 1"),
    **{
        ("network", f"subnetwork_{name}"): Label(f"mean edge, {words}")
        for name, words in SUBNETWORKS.items()
    },
    ("complexity", "activity"): Label("activity", "{}²"),
    ("complexity", "mobility"): Label("mobility", "Per sample"),
    ("complexity", "complexity"): Label("complexity", "Ratio; 1 for a sine"),
    ("complexity", "sample_entropy"): Label("sample entropy", "Nats"),
    ("complexity", "spectral_entropy"): Label("spectral entropy", "0 to 1"),
    ("topomap", "relative_intensity"): Label("relative intensity", "Relative to phase 1"),
    ("topomap", "mean_intensity"): Label("mean intensity", "Sum of pixels ({})"),
    ("topomap", "relative_slope"): Label("relative intensity", "Slope, per phase"),
    ("topomap", "hot"): Label("the hot area", _AREA),
    ("topomap", "warm"): Label("the warm area", _AREA),
    ("topomap", "cool"): Label("the cool area", _AREA),
    ("topomap", "mean_area"): Label("mean area", _AREA),
    ("bispectral", "f1"): Label("centre f1", "Bins"),
    ("bispectral", "f2"): Label("centre f2", "Bins"),
    ("bispectral", "nbe"): Label("NBE", "0 to 1"),
    ("bispectral", "nbse"): Label("NBSE", "0 to 1"),
    ("bispectral", "negentropy"): Label("negentropy", "0 if Gaussian"),
    ("velocity", "change"): Label("velocity", _CHANGE),
    ("spectral", "rms"): Label("RMS", "{}"),
    ("spectral", "mdf"): Label("median frequency", "Hz"),
    ("spectral", "mnf"): Label("mean frequency", "Hz"),
    ("spectral", "psd_median"): Label("median power density", "{}²/Hz"),
    ("spectral", "envelope_rms"): Label("normalised envelope RMS", "Over the subject's mean"),
    ("force", "mean"): Label("mean force", "In the force's unit"),
    ("force", "variation"): Label("variation of force", "Coefficient of variation (%)"),
    ("force", "endurance_time"): Label("endurance time", "s"),
}


def label_of(method: str, measure: str) -> Label:
    """Return a measure's label."""
    return _LABELS.get((method, measure), Label(measure.replace("_", " ")))


def chance(p: float) -> str:
    """Return what follows "p" in a sentence."""
    return f"< {_SMALLEST_P}" if p < _SMALLEST_P else f"= {p:.2g}"
