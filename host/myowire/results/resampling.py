"""A recording's measures, and the same of its blocks drawn with replacement."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from myowire.analysis.methods import network, spectral
from myowire.analysis.series import median_and_mean, windows_of
from myowire.analysis.signals import NotApplicable, Signals
from myowire.metrics import network_measures
from myowire.metrics.kernels import slices
from myowire.metrics.network import correlate_ranks
from myowire.metrics.store import Rows
from myowire.model.recording import Samples, true_runs

_LEAST_BLOCKS = 5  # fewer have too few distinct resamples for a 95 % interval
_BATCH = 1000  # resampled spectra in memory at once
_FROM_WINDOWS = "rms", "arv", "mdf", "mnf", "psd_median"


class Estimate(NamedTuple):
    """A measure, and its value in each resample along a first axis. Those are NaN if too few."""

    value: Samples
    draws: Samples


@dataclass
class Bootstrap:
    """Draws blocks of `block` seconds, `resamples` times."""

    block: float
    resamples: int
    random: np.random.Generator

    def weights(self, blocks: int) -> Samples:
        """Return each block's share of each resample: (resamples, blocks)."""
        counts = self.random.multinomial(blocks, np.full(blocks, 1 / blocks), self.resamples)
        return np.asarray(counts / blocks)

    def warn_of_too_few(self, signals: Signals) -> None:
        """Say why there are no intervals."""
        signals.warn(
            f"The intervals are undefined: they need {_LEAST_BLOCKS} blocks of {self.block:g} s."
        )


def network_estimates(
    signals: Signals, settings: network.Settings, exercised: list[int], bootstrap: Bootstrap
) -> dict[str, Estimate]:
    """Return the edges, the graph's measures and the sub-networks. Raises `NotApplicable`."""
    ranks = network.ranks_of(signals, settings)
    correlation = correlate_ranks(ranks, signals.jobs)
    if not np.isfinite(correlation).all():
        raise NotApplicable("a channel's power is constant")
    whole = _graph(correlation, exercised)
    size = max(round(bootstrap.block * signals.rate), 1)
    if ranks.shape[1] < _LEAST_BLOCKS * size:
        bootstrap.warn_of_too_few(signals)
        return {name: Estimate(value, value[None] * np.nan) for name, value in whole.items()}
    graphs = [_graph(each, exercised) for each in _correlations(ranks, size, bootstrap)]
    return {
        name: Estimate(value, np.array([graph[name] for graph in graphs]))
        for name, value in whole.items()
    }


def _graph(correlation: Samples, exercised: list[int]) -> dict[str, Samples]:
    edges = np.abs(correlation)
    np.fill_diagonal(edges, 0)
    found: dict[str, Samples | float] = {"edge": edges}
    if len(edges) >= network.LEAST_CHANNELS:
        found.update(network_measures(edges)._asdict())
        found.update(network.subnetworks(edges, exercised))
    else:
        found.update(network.subnetworks(edges, []))
    return {name: np.asarray(value) for name, value in found.items()}


def _correlations(ranks: Rows, size: int, bootstrap: Bootstrap) -> list[Samples]:
    """Of each resample. The ranks stay those of the whole trial."""
    count = ranks.shape[1] // size
    means = np.empty((count, len(ranks)))
    products = np.empty((count, len(ranks), len(ranks)))
    for k in range(count):
        block = ranks[:, k * size : (k + 1) * size].astype(float)
        means[k] = block.mean(axis=1)
        products[k] = block @ block.T / size
    correlations = []
    for weights in bootstrap.weights(count):
        mean = weights @ means
        covariance = np.tensordot(weights, products, 1) - np.outer(mean, mean)
        spread = np.sqrt(covariance.diagonal())
        correlations.append(covariance / np.outer(spread, spread))
    return correlations


def conventional_estimates(
    signals: Signals, settings: spectral.Settings, bootstrap: Bootstrap
) -> dict[str, Estimate]:
    """Return the conventional measures, and the envelope's mean and RMS. Raises `NotApplicable`."""
    trial = spectral.run(signals, settings)
    values = {name: getattr(trial, f"trial_{name}") for name in _FROM_WINDOWS}
    values["envelope_mean"], values["envelope_rms"] = spectral.envelope_moments(signals, settings)

    size = max(round(settings.window * signals.rate), 1)
    windows_in_block = max(round(bootstrap.block / settings.window), 1)
    # All channels share their blocks, so these are of the windows that all of them have.
    whole = np.flatnonzero(np.isfinite(trial.rms[:, signals.used]).all(axis=1))
    if len(whole) < _LEAST_BLOCKS * windows_in_block:
        bootstrap.warn_of_too_few(signals)
        draws = np.full((len(values), 1, len(signals.used)), np.nan)
    else:
        block_of = np.arange(len(whole)) // windows_in_block
        weights = bootstrap.weights(block_of[-1] + 1)
        band = signals.fit(settings.band)

        def one(_: int, row: Samples) -> Samples:
            windows = windows_of(row, size)[whole]
            envelope = windows_of(_envelope(row), size)[whole]
            hz, spectra = spectral.density(windows, signals.rate, band)
            moments = [windows**2, np.abs(windows), envelope, envelope**2]
            columns = np.column_stack([*(each.mean(axis=1) for each in moments), spectra])
            batches = [weights[part][:, block_of] for part in slices(len(weights), _BATCH)]
            return np.hstack([_resampled(hz, columns, batch) for batch in batches])

        draws = np.stack(signals.each(settings.band, one), axis=-1)
    pairs = zip(values.items(), draws, strict=True)
    return {name: Estimate(value[signals.used], own) for (name, value), own in pairs}


def _resampled(hz: Samples, columns: Samples, weights: Samples) -> Samples:
    """Each measure (rows) in each resample (columns), from each window's moments and spectrum."""
    means = weights @ columns / weights.sum(axis=1, keepdims=True)
    power, rectified, envelope, envelope_power = means[:, :4].T
    spectra = means[:, 4:]
    mdf, mnf = median_and_mean(hz, spectra)
    density = np.median(spectra, axis=1)
    return np.array(
        [np.sqrt(power), rectified, mdf, mnf, density, envelope, np.sqrt(envelope_power)]
    )


def _envelope(row: Samples) -> Samples:
    envelope = np.full(len(row), np.nan)
    for start, stop in true_runs(np.isfinite(row)):
        envelope[start:stop] = spectral.hilbert_envelope(row[start:stop])
    return envelope
