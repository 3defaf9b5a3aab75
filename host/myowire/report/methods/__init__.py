"""Each method's part of the report on a trial. A method is one module here, and one line below."""

from collections.abc import Callable
from typing import NamedTuple

from myowire.analysis import Analysis
from myowire.report.methods import (
    bispectral,
    complexity,
    force,
    network,
    nmi,
    repetitions,
    spectral,
    topomap,
    velocity,
)
from myowire.report.page import Noted, Section
from myowire.report.view import View


class Part(NamedTuple):
    """`finding` is the method's say on the first screen, and `draw` fills its section."""

    title: str
    finding: Callable[[Analysis], Noted]
    draw: Callable[[Section, View], None]


PARTS = {
    "repetitions": Part("Repetitions", repetitions.finding, repetitions.draw),
    "nmi": Part("Mutual information", nmi.finding, nmi.draw),
    "network": Part("Network", network.finding, network.draw),
    "complexity": Part("Complexity", complexity.finding, complexity.draw),
    "topomap": Part("Maps", topomap.finding, topomap.draw),
    "bispectral": Part("Bispectrum", bispectral.finding, bispectral.draw),
    "velocity": Part("Conduction velocity", velocity.finding, velocity.draw),
    "spectral": Part("Conventional measures", spectral.finding, spectral.draw),
    "force": Part("Force", force.finding, force.draw),
}


def title_of(method: str) -> str:
    """Return what a method is called on the page."""
    return PARTS[method].title if method in PARTS else method.capitalize()
