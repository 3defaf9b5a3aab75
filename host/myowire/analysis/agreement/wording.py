"""The figures of a prototype in sentences, and the doubts that go with them."""

import math

import numpy as np

from myowire.analysis.agreement.figures import Figures
from myowire.base.text import listed, plural
from myowire.model.recording import Samples

_SAME_ELECTRODES = 0.95  # coherence
_WORST_CRYSTAL_PPM = 300
_MOST_NAMED = 8


def _span(values: Samples, form: str) -> str:
    """Such as "0.98 to 1.02", and nothing if no value is defined."""
    defined = values[np.isfinite(values)]
    ends = (defined.min(), defined.max()) if len(defined) else ()
    return " to ".join(dict.fromkeys(format(end, form) for end in ends))


def sentences(figures: Figures) -> list[str]:
    """Return the main figures in sentences. The first is the headline."""
    paired = plural(sum(partner is not None for partner in figures.partner), "paired channel")
    headline = f"The gain is {_span(figures.gain, '.3g') or 'unknown'} on {paired}"
    if figures.method == "waveform":
        headline += f", with a coherence of {_span(figures.coherence, '.2f')}"
    way = "after" if figures.delay >= 0 else "before"
    digits = 4 if figures.method == "waveform" else 2
    told = [
        f"{headline}.",
        f"By the {figures.method}s, the prototype starts {abs(figures.delay):.{digits}f} s {way} "
        f"the reference. {_drift(figures)}",
    ]
    if figures.drops:
        told.append(_drops(figures))
    if own := _span(figures.snr_db, ".0f"):
        other = _span(figures.reference_snr_db, ".0f")
        told.append(f"Its signal-to-noise ratio is {own} dB, and the reference's {other} dB.")
    told.append(
        f"The fatigue verdict is '{figures.verdicts['prototype']}' from the prototype and "
        f"'{figures.verdicts['reference']}' from the reference."
    )
    return told


def _drift(figures: Figures) -> str:
    if math.isnan(figures.drift_ppm):
        return "The drift of its clock can't be told."
    way = "faster" if figures.drift_ppm >= 0 else "slower"
    size = f"{abs(figures.drift_ppm):,.1f} ppm {way}"
    return f"Its clock runs {size} (standard error {figures.drift_error_ppm:,.1f})."


def _drops(figures: Figures) -> str:
    parts = []
    for verb, sign in ("dropped", 1), ("added", -1):
        if sizes := [sign * drop.samples for drop in figures.drops if sign * drop.samples > 0]:
            parts.append(f"{verb} {plural(sum(sizes), 'sample')} in {plural(len(sizes), 'place')}")
    return f"It {' and '.join(parts)} without saying so."


def doubts(figures: Figures) -> list[str]:
    """Return what the reader must know before trusting the figures."""
    told = []
    if figures.output == "envelope":
        told.append(
            "The prototype sends an envelope, so only its level is compared, and its gain is "
            "against the reference's rectified mean. The delay includes that of its smoothing."
        )
    elif figures.method == "envelope":
        told.append(
            "The waveforms differ, so the recordings were aligned by their envelopes. The delay is "
            "rough, the gain is a ratio of levels, and dropped samples can't be seen."
        )
    elif np.nanmax(figures.coherence) < _SAME_ELECTRODES:
        told.append(
            "The waveforms are alike but not the same. If the electrodes differ, the delay "
            "includes the signal's travel along the muscle, and the gain includes their places."
        )
    if abs(figures.drift_ppm) > _WORST_CRYSTAL_PPM + 3 * figures.drift_error_ppm:
        told.append(
            "The clocks differ by more than two crystals would. Either one is an RC oscillator or "
            "has a wrongly stated rate, or single samples are skipped too often to be told apart."
        )
    own = figures.prototype["unit"]
    other = figures.reference["unit"]
    if own != other:
        told.append(
            f"The prototype is in {own or 'no unit'} and the reference in {other or 'none'}. The "
            "gain converts between them, and levels are compared after it."
        )
    for wrong, fault in (
        (figures.polarity < 0, "inverts"),
        (figures.filled > 0, "repeats a value in place of lost samples on"),
    ):
        if names := [name for name, bad in zip(figures.names, wrong, strict=True) if bad]:
            told.append(f"The prototype {fault} {listed(names, _MOST_NAMED)}.")
    return told
