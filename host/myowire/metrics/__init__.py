"""The metrics on plain arrays of shape (channels, samples). Nothing here filters its input.

An undefined value is NaN, and a `MyowireWarning` gives the reason.
"""

from myowire.metrics.bispectral import BispectralFeatures, bispectral_features, bispectrum
from myowire.metrics.complexity import Hjorth, hjorth, sample_entropy, spectral_entropy
from myowire.metrics.filters import filtfilt
from myowire.metrics.kernels import instruction_set
from myowire.metrics.network import NetworkMeasures, network_measures, spearman_power
from myowire.metrics.nmi import nmi_matrix, nmi_totals

__all__ = [
    "BispectralFeatures",
    "Hjorth",
    "NetworkMeasures",
    "bispectral_features",
    "bispectrum",
    "filtfilt",
    "hjorth",
    "instruction_set",
    "network_measures",
    "nmi_matrix",
    "nmi_totals",
    "sample_entropy",
    "spearman_power",
    "spectral_entropy",
]
