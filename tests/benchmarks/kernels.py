"""Each kernel beside its peer and beside the processor's limit: one thread, in processor time."""

import time
from functools import cache

import numpy as np
from scipy import signal, stats

import myowire
from myowire import metrics, simulate
from myowire.harness import Emulator
from myowire.wire.decoder import Decoder
from myowire.wire.messages import Data, Start
from tests.benchmarks import peers
from tests.benchmarks.common import Row, against, best, in_words

PAIRS = 64 * 63 // 2


@cache
def minute():
    """64 channels, at the rate of the NMI paper."""
    return np.ascontiguousarray(simulate.grid(duration=60, rate=2441).data[:, :146_000])


def timed(work):
    return best(work, clock=time.process_time)


def side_by_side(ours, peer):
    """The peer's time and ours. Their answers must agree."""
    our_seconds, found = timed(ours)
    their_seconds, expected = timed(peer)
    np.testing.assert_allclose(found, expected, 1e-6, 1e-9 * np.nanmax(np.abs(expected)))
    return their_seconds, our_seconds


@cache
def multiply_adds_per_second():
    """In a large matrix product, which comes within a few per cent of the processor's peak."""
    square = np.ones((1200, 1200))
    other = square.copy()
    return len(square) ** 3 / timed(lambda: square @ other)[0]


def limit(kernel, seconds, multiply_adds, memory):
    """`memory` reads the kernel's input and writes its output, and does nothing else."""
    floors = multiply_adds / multiply_adds_per_second(), timed(memory)[0]
    return Row("limits", (kernel, *map(in_words, floors), f"{100 * max(floors) / seconds:.0f} %"))


def nmi():
    x = minute()
    times = side_by_side(lambda: metrics.nmi_totals(x, jobs=1), lambda: peers.nmi_totals(x))
    yield against("NMI, 64 x 146,000 samples", "NumPy", *times, 12)
    # For a pair: a word for each sample, and 128 table entries. A load takes as long as a
    # multiply-add, and loading one entry as long as loading a vector of four.
    yield limit("NMI", times[1], x.shape[1] // 500 * PAIRS * (500 + 128 * 4), x.max)


def spearman():
    x = minute()
    times = side_by_side(
        lambda: metrics.spearman_power(x, jobs=1), lambda: stats.spearmanr(x**2, axis=1)[0]
    )
    yield against("Spearman correlation, 64 x 146,000", "`scipy.stats.spearmanr`", *times, 12)
    yield limit("Spearman", times[1], (PAIRS + 64) * x.shape[1], lambda: x.astype(np.int32))


def bispectrum():
    x = np.ascontiguousarray(minute()[:, :4000])
    for work, peer, sizes_of in (
        ("Bispectral features, 64 x 4,000", "NumPy, by matrix products", peers.sizes_by_slices),
        ("The same features", "NumPy, by index arrays", peers.sizes_by_indices),
    ):
        times = side_by_side(
            lambda: metrics.bispectral_features(x, jobs=1),
            lambda sizes_of=sizes_of: peers.bispectral_features(x, sizes_of),
        )
        yield against(work, peer, *times, 10)
    # Two complex products for each of 30 segments and 4,225 cells.
    yield limit("Bispectrum", times[1], len(x) * 30 * 4225 * 8, x.max)


def zero_phase():
    x = minute()
    sos = signal.butter(4, [10, 500], "band", fs=2441, output="sos")
    times = side_by_side(
        lambda: metrics.filtfilt(sos, x, jobs=1), lambda: signal.sosfiltfilt(sos, x)
    )
    yield against("Zero-phase filter, 64 x 146,000", "`scipy.signal.sosfiltfilt`", *times, 5)
    # Each way, three for each of four sections and one for the gain.
    yield limit("Filter", times[1], x.size * 2 * 13, x.copy)


def entropy():
    import antropy

    row = simulate.grid(myowire.Layout([[1]]), 60, 1000).data[0]
    for size in 60_000, 15_000:
        x = row[:size]
        times = side_by_side(
            lambda x=x: metrics.sample_entropy(x, jobs=1)[0], lambda x=x: antropy.sample_entropy(x)
        )
        yield against(f"Sample entropy, {size:,} samples", "antropy", *times)
    # Each pair that matches in its first sample takes seven operations on 16 bits. Eight of those
    # go in the time of a multiply-add: vectors hold four times as many, and twice as many run.
    ordered = np.sort(x)
    candidates = (np.arange(size) - np.searchsorted(ordered, ordered - 0.2 * x.std())).sum()
    yield limit("Sample entropy", times[1], candidates * 7 / 8, x.max)


def decoding():
    source = simulate.grid(duration=10, rate=2000)
    with Emulator(source, link="virtual") as emulator:
        description = emulator.connect()._driver._tracks.description
        link = emulator.link()
        link.write(Start(1).encode())
        chunks = [link.read(0.1) for _ in range(round(source.duration / 0.016))]

    def decode():
        decoder = Decoder()
        messages = (message for chunk in chunks for message in decoder.feed(chunk))
        return [description.unpack(each) for each in messages if isinstance(each, Data)]

    seconds, blocks = timed(decode)
    counts = np.hstack(blocks)[:64]
    truth = emulator.truth.samples()[:, : counts.shape[1]]
    np.testing.assert_allclose(counts * description.emg[0].scale, truth)
    duration = counts.shape[1] / source.rate
    yield against("Decoding 64 channels at 2 kHz", "Real time", duration, seconds, 500)
