"""Each method's figures in the report on a study, as its paper has them."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

from myowire.analysis.methods.bispectral import WHOLE
from myowire.report import graphs
from myowire.report.channels import Channels, without_diagonal
from myowire.report.figures import limits_of
from myowire.report.methods.network import EDGE, SUBNETWORKS
from myowire.report.page import Section, shown, signed
from myowire.report.study.given import Group, Test
from myowire.report.study.labels import ALPHA, EACH_MUSCLE, label_of
from myowire.report.study.plots import Measure, median_changes

_SPREAD = "Bars reach one sample SD to each side of the subjects' mean."
_BOXES = "A box holds the middle half of the subjects, and a dot is one of them."
_LINKED = f"{_BOXES} A grey line follows one subject."


@dataclass
class Source:
    """One method of one group, with the channels that the whole page shares."""

    group: Group
    method: str
    unit: str
    channels: Channels
    tests: list[Test]

    def measure(self, name: str) -> Measure:
        """Return one of the method's measures."""
        return Measure(self.group, self.method, name, self.unit)

    def measures(self, *names: str) -> list[Measure]:
        """Return those of these measures that the group has; with no names, all."""
        there = self.group.measures(self.method)
        return [self.measure(name) for name in names or there if name in there]


def _each_muscle(section: Section, source: Source, measure: Measure) -> None:
    """Add a box for each muscle and condition, with a star over those that clearly differ."""
    plot = measure.by_channel(source.channels)
    own = [
        test for test in source.tests if (test.measure, test.test) == (measure.name, EACH_MUSCLE)
    ]
    clear = {test.contrast for test in own if test.p_holm < ALPHA}
    pairs = list(combinations(source.group.conditions, 2))
    for place, name in enumerate(source.channels.names):
        if any(f"{b} - {a}, {name}" in clear for a, b in pairs):
            plot.note(place, 1, "*", yref="paper", yanchor="middle", font={"size": 16})
    stars = f" A star marks a muscle whose conditions differ (p below {ALPHA})." if clear else ""
    section.figure(_LINKED + stars, plot)


def _each_by_condition(section: Section, source: Source) -> None:
    section.figure(_LINKED, *(measure.by_condition() for measure in source.measures()))


def _nmi(section: Section, source: Source) -> None:
    total = source.measure("total")
    slope = source.measure("slope")
    slopes = slope.by_condition("Slope of {}")
    slopes.level(0)
    section.figure(f"{_SPREAD} {_BOXES}", total.means("Segment k"), slopes)
    ends = total.parts[0], total.parts[-1]
    rows = []
    for condition in source.group.conditions:
        means, spreads = total.mean_and_sd(condition, ends)
        cells = [f"{shown(mean)} ± {shown(sd)}" for mean, sd in zip(means, spreads, strict=True)]
        own = list(slope.by_subject(condition).values())
        rising = f"{sum(value > 0 for value in own)} of {len(own)}"
        rows.append([condition, *cells, means[1] - means[0], rising])
    header = [f"M({k}), mean ± SD" for k in ends]
    section.table(["Condition", *header, "Change", "Subjects with a rising slope"], rows)


def _network(section: Section, source: Source) -> None:
    group = source.group
    channels = source.channels
    means = {each: group.mean_network(each, channels.names) for each in group.conditions}
    limits = 0, limits_of(list(means.values()))[1] or 1
    section.figure(
        f"Each edge's mean over the subjects, on one scale. {graphs.caption_for(channels)}",
        *(graphs.ring(f"Mean network: {c}", channels, a, limits[1]) for c, a in means.items()),
    )
    section.figure(
        "The same, with every edge.",
        *(
            channels.matrix(f"Mean edges: {condition}", without_diagonal(edges), EDGE, limits)
            for condition, edges in means.items()
        ),
    )
    wholes = source.measures("degree", "clustering", "global_efficiency")
    section.figure(f"Means over the muscles. {_LINKED}", *(each.by_condition() for each in wholes))
    degree = source.measure("degree")
    section.figure("Here a dot, and its line, is one muscle.", degree.channels_by_subject())
    _efficiencies(section, source.measure("global_efficiency"))
    _each_muscle(section, source, degree)
    parts = {
        words: measure
        for name, words in SUBNETWORKS.items()
        for measure in source.measures(f"subnetwork_{name}")
    }
    if len(parts) > 1 and len(group.conditions) > 1:
        plot = median_changes("Each sub-network", "Change in mean edge", parts)
        section.figure("A bar is the median of the subjects' changes.", plot)


def _efficiencies(section: Section, measure: Measure) -> None:
    conditions = measure.group.conditions
    where = measure.method, measure.name, [(condition, "") for condition in conditions]
    values = measure.group.table(*where)
    if len(conditions) < 2 or not len(values):
        return
    changes = 100 * (values[:, -1] / values[:, 0] - 1)
    spread = f" (SD {changes.std(ddof=1):.1f})" if len(changes) > 1 else ""
    section.text(
        f"From {conditions[0]} to {conditions[-1]}, global efficiency fell in "
        f"{(changes < 0).sum()} of {len(changes)} subjects, and changed by "
        f"{signed(changes.mean(), 1)} % on average{spread}."
    )
    rows = zip(measure.group.subjects(*where), *values.T, changes, strict=True)
    section.table(["Subject", *conditions, "Change (%)"], rows, "Each subject's global efficiency")


def _complexity(section: Section, source: Source) -> None:
    section.figure(_BOXES, *(measure.by_part("Zone") for measure in source.measures()))


def _maps(section: Section, source: Source) -> None:
    section.figure(
        f"{_SPREAD} {_LINKED}",
        source.measure("relative_intensity").means("Phase"),
        source.measure("mean_intensity").by_condition(),
        source.measure("relative_slope").by_condition("{}: its slope"),
    )
    plots = [each.means("Phase", starred=True) for each in source.measures("hot", "warm", "cool")]
    section.figure(f"{_SPREAD} A star is the extreme that the plateau is tested against.", *plots)
    areas = source.measure("mean_area").bars("Region")
    section.figure(f"Each region's relative area, averaged over the phases. {_SPREAD}", areas)


def _bispectral(section: Section, source: Source) -> None:
    measures = source.measures()
    stages = measures[0].parts
    drawn = [stage for stage in stages if stage != WHOLE] or stages
    section.figure(_SPREAD, *(measure.means("Stage", drawn) for measure in measures))
    rows = []
    for condition in source.group.conditions:
        means = [measure.mean_and_sd(condition, stages)[0] for measure in measures]
        rows += [[condition, *row] for row in zip(stages, *means, strict=True)]
    titles = [label_of(source.method, measure.name).title for measure in measures]
    section.text("The subjects' means. The centres f1 and f2 are in frequency bins.", "aside")
    section.table(["Condition", "Stage", *titles], rows)


def _conventional(section: Section, source: Source) -> None:
    _each_by_condition(section, source)
    if len(source.channels) > 1:
        # The network's paper normalises the amplitude, which a study does along with the network.
        amplitude = source.measures("envelope_rms") or source.measures("rms")
        for measure in *amplitude, *source.measures("psd_median", "mdf"):
            _each_muscle(section, source, measure)


DRAW: dict[str, Callable[[Section, Source], None]] = {
    "fatigue": _each_by_condition,
    "nmi": _nmi,
    "network": _network,
    "complexity": _complexity,
    "topomap": _maps,
    "bispectral": _bispectral,
    "velocity": _each_by_condition,
    "spectral": _conventional,
    "force": _each_by_condition,
}
