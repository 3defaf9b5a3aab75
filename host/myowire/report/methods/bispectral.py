"""The bispectrum in the report on a trial."""

import numpy as np

from myowire.analysis import Analysis
from myowire.analysis.methods.bispectral import THIRDS, WHOLE, Bispectral
from myowire.analysis.series import mean_of
from myowire.model.recording import Samples
from myowire.report.channels import labels_for, series_style
from myowire.report.figures import Plot, hover
from myowire.report.page import Noted, Section, shown
from myowire.report.view import View, per_cent_change

_CONTOUR_STEP = 0.1  # of the peak
_MOST_STAGES_TOLD = 3  # on the first screen
_LEAST_BINS = 8  # along an axis of a map


def _stages_drawn(found: Bispectral) -> list[int]:
    """Beside its thirds, the whole is only in the table."""
    if found.stages == [WHOLE, *THIRDS]:
        return list(range(1, len(found.stages)))
    return list(range(len(found.stages)))


def finding(result: Analysis) -> Noted:
    """Return what the method found, over what that means."""
    found = result.bispectral
    f1 = found.stage_f1
    if found.stages == [WHOLE, *THIRDS]:
        centre = per_cent_change(f1[1], f1[-1])
        negentropy = per_cent_change(found.stage_negentropy[1], found.stage_negentropy[-1])
        told = f"Centre f1 {centre}, negentropy {negentropy}"
        return Noted(told, "Its paper saw negentropy fall in fatigue.")
    centres = mean_of(f1, 1) * result.source.rate / result.settings["bispectral"]["segment"]
    pairs = list(zip(labels_for(found.stages), centres, strict=True))[:_MOST_STAGES_TOLD]
    told = ", ".join(f"{stage} {shown(centre)}\xa0Hz" for stage, centre in pairs)
    return Noted(f"Centre f1: {told}", "Its paper saw it lower at work than at rest.")


def draw(section: Section, view: View) -> None:
    """Add each stage's contour map and features, and each epoch's features."""
    found = view.result.bispectral
    drawn = _stages_drawn(found)
    step = view.result.source.rate / view.result.settings["bispectral"]["segment"]
    section.figure(
        "The bispectrum's size, averaged over epochs and channels. A peak at (f1, f2) means power "
        "at those two frequencies and their sum, and is highest if they keep step in phase.",
        *_contours([found.stages[k] for k in drawn], found.magnitude[drawn], step),
    )
    features = {
        "f1 (bins)": found.stage_f1,
        "f2 (bins)": found.stage_f2,
        "NBE": found.stage_nbe,
        "NBSE": found.stage_nbse,
        "Negentropy": found.stage_negentropy,
    }
    means = [mean_of(values, 1) for values in features.values()]
    section.table(
        ["Stage", "From (s)", "To (s)", *features],
        zip(found.stages, found.start, found.stop, *means, strict=True),
    )
    if len(drawn) > 1:
        stages = labels_for([found.stages[k] for k in drawn])
        f1, f2, nbe, nbse, negentropy = (values[drawn] for values in features.values())
        section.figure(
            f"Each stage's mean over its epochs and channels. A bin is {step:.3g} Hz.",
            _by_stage(view, "Weighted centre by stage", "Bins", stages, {"f1": f1, "f2": f2}),
            _by_stage(view, "Entropies by stage", "0 to 1", stages, {"NBE": nbe, "NBSE": nbse}),
            _by_stage(view, "Negentropy by stage", "0 if Gaussian", stages, {"": negentropy}),
        )
    section.figure(
        "Each epoch's features. The centre moves to lower frequencies as the muscle fibres slow.",
        view.over_time("Centre f1", "Hz", found.time, found.f1_hz),
        view.over_time("Centre f2", "Hz", found.time, found.f2_hz),
        view.over_time("Negentropy", "0 if Gaussian", found.time, found.negentropy),
        view.over_time("Entropy, NBE", "0 to 1", found.time, found.nbe),
        view.over_time("Squared entropy, NBSE", "0 to 1", found.time, found.nbse),
    )


def _contours(stages: list[str], magnitudes: Samples, step: float) -> list[Plot]:
    """All on the same axes, which end a little beyond the last contour of any."""
    with np.errstate(invalid="ignore"):
        planes = magnitudes / np.nan_to_num(magnitudes).max(axis=(1, 2), keepdims=True)
    reached = np.flatnonzero((planes > _CONTOUR_STEP).any(axis=(0, 2)))
    bins = max(round(1.2 * reached.max(initial=0)), _LEAST_BINS)
    planes = planes[:, :bins, : round(0.6 * bins)]
    f1, f2 = (np.arange(size) * step for size in planes.shape[1:])
    plots = []
    for stage, plane in zip(stages, planes, strict=True):
        plot = Plot(f"Bispectrum: {stage}", "f1 (Hz)", "f2 (Hz)", height=230)
        if np.isfinite(plane).any():
            plot.heatmap(
                f1,
                f2,
                plane.T,
                "|B| / its peak",
                (0, 1),
                type="contour",
                connectgaps=False,
                contours={"start": _CONTOUR_STEP, "end": 0.95, "size": _CONTOUR_STEP},
                line={"width": 0},
                hovertemplate=hover("%{x:.0f} Hz, %{y:.0f} Hz<br>%{z:.2f} of the peak"),
            )
            plot.y_axis(autorange=True)
        plots.append(plot)
    return plots


def _by_stage(
    view: View, title: str, unit: str, stages: list[str], features: dict[str, Samples]
) -> Plot:
    plot = Plot(title, "Stage", unit, height=220)
    for number, (name, values) in enumerate(features.items()):
        plot.line(stages, mean_of(values, 1), name, **series_style(number))
        if len(view.channels) > 1:
            view.channels.selected_line(plot, stages, values)
            plot.traces[-1]["showlegend"] = number == 0
    return plot
