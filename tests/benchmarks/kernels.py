"""Times myowire beside each peer, in turn, and checks that their answers agree."""

import os

os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", NUMBA_NUM_THREADS="1")

import sys
import warnings

import antropy
import numpy as np
from scipy import signal, special, stats
from sklearn.metrics import normalized_mutual_info_score

import myowire
from myowire import metrics, simulate
from myowire.harness import Emulator
from myowire.metrics.kernels import _SUPPORTED, LEVELS
from myowire.wire.decoder import Decoder
from myowire.wire.messages import Data, Start
from tests.benchmarks.common import best, processor
from tests.support import plain

LEVEL = metrics.instruction_set()


def row(name, peer_name, ours, peer, targets=None, tolerance=1e-6):
    if sys.argv[1:] and not any(word in name for word in sys.argv[1:]):
        return
    (our_time, got), (peer_time, expected) = best(ours), best(peer)
    np.testing.assert_allclose(got, expected, tolerance, 1e-9 * np.nanmax(np.abs(expected)))
    ratio, target = peer_time / our_time, targets and targets[LEVEL != "avx512"]
    verdict = f"target {target}x" + " MISSED" * (ratio < target) if target else ""
    print(
        f"| {name} | {peer_name} | {our_time * 1000:.1f} ms | {ratio:.1f}x | {verdict}", flush=True
    )


def numpy_features(x):
    """Vectorised over the triangle, a channel at a time, which is NumPy's fastest way here."""
    f1, f2 = np.array([(a, b) for b in range(65) for a in range(b, 129 - b)]).T
    z = (x - x.mean(axis=1, keepdims=True)) / x.std(axis=1, keepdims=True)
    segments = np.lib.stride_tricks.sliding_window_view(z, 256, axis=1)[:, ::128]
    spectra = np.fft.rfft((segments - segments.mean(axis=2, keepdims=True)) * np.hamming(256))
    size = np.array(
        [np.abs((s[:, f1] * s[:, f2] * s.conj()[:, f1 + f2]).mean(axis=0)) for s in spectra]
    )
    p, q = size / size.sum(axis=1)[:, None], size**2 / (size**2).sum(axis=1)[:, None]
    squares = z * z
    shape = (squares * z).mean(axis=1) ** 2 / 12 + ((squares * squares).mean(axis=1) - 3) ** 2 / 48
    return [p @ f1, p @ f2, *(special.entr(w).sum(axis=1) / np.log(len(f1)) for w in (p, q)), shape]


def pybispectra_centre(x):
    from pybispectra import Bispectrum

    z = (x - x.mean(axis=1, keepdims=True)) / x.std(axis=1, keepdims=True)
    segments = np.lib.stride_tricks.sliding_window_view(z, 256, axis=1)[:, ::128].swapaxes(0, 1)
    spectra = np.fft.rfft((segments - segments.mean(axis=2, keepdims=True)) * np.hamming(256))
    outside = Bispectrum(spectra, np.arange(129.0), 256, verbose=False)
    outside.compute(indices=(tuple(range(len(x))),) * 3)
    size = np.nan_to_num(np.abs(outside.results.get_results()))
    return size.sum(axis=1) @ outside.results.f2s / size.sum(axis=(1, 2))


def scikit_totals(x):
    codes = plain.bin_numbers(x)[0]
    pairs = np.eye(len(x))
    for a, b in zip(*np.triu_indices(len(x), 1), strict=True):
        pairs[a, b] = pairs[b, a] = normalized_mutual_info_score(
            codes[a], codes[b], average_method="min"
        )
    return pairs.sum(axis=1)


def decoding(source):
    with Emulator(source, link="virtual") as emulator:
        description, link = emulator.connect()._driver._tracks.description, emulator.link()
        link.write(Start(1).encode())
        chunks = [link.read(0.1) for _ in range(round(source.duration / 0.016))]

    def decode():
        decoder = Decoder()
        return [
            description.unpack(x)
            for chunk in chunks
            for x in decoder.feed(chunk)
            if isinstance(x, Data)
        ]

    seconds, blocks = best(decode)
    counts = np.hstack(blocks)[:64]
    np.testing.assert_allclose(
        counts * description.emg[0].scale, emulator.truth.samples()[:, : counts.shape[1]]
    )
    ratio = counts.shape[1] / source.rate / seconds
    print(
        f"| Decoding 64 channels at 2 kHz | real time | | {ratio:.0f}x | target 500x"
        + " MISSED" * (ratio < 500)
    )


def main():
    if os.environ.get("MYOWIRE_SIMD") == LEVEL == LEVELS[len(_SUPPORTED) - 1]:
        return  # capping changes nothing on this processor
    warnings.simplefilter("ignore")
    print(f"{processor()}, {LEVEL} kernels, on a simulated signal")
    x = simulate.grid(duration=60, rate=2441).data
    window, long = x[:, :500].copy(), np.ascontiguousarray(x[:, :146_000])
    row(
        "nmi_totals, 64 channels, 60 s",
        "NumPy",
        lambda: metrics.nmi_totals(x, jobs=1),
        lambda: plain.nmi_totals(x),
        (15, 6),
    )
    row(
        "nmi_totals, one window",
        "scikit-learn",
        lambda: metrics.nmi_totals(window, jobs=1)[0],
        lambda: scikit_totals(window),
    )
    zone = simulate.grid(myowire.Layout([[1]]), 600, 1000).data[0]
    for size in 10_000, 60_000, 600_000:
        part = zone[:size]
        row(
            f"sample_entropy, {size:,}",
            "antropy",
            lambda p=part: metrics.sample_entropy(p, jobs=1)[0],
            lambda p=part: antropy.sample_entropy(p),
            (50, 25),
        )
    row(
        "spearman_power, 64 x 146,000",
        "SciPy",
        lambda: metrics.spearman_power(long, jobs=1),
        lambda: stats.spearmanr(long**2, axis=1)[0],
        (8, 5),
    )
    epoch = np.ascontiguousarray(x[:, :4000])
    row(
        "bispectral_features, 64 x 4,000",
        "NumPy",
        lambda: metrics.bispectral_features(epoch, jobs=1),
        lambda: numpy_features(epoch),
        (6, 4),
    )
    row(
        "bispectral_features, 64 x 4,000",
        "PyBispectra",
        lambda: metrics.bispectral_features(epoch, jobs=1).f1,
        lambda: pybispectra_centre(epoch),
        tolerance=1e-3,
    )
    sos = signal.butter(4, [10, 500], "band", fs=2441, output="sos")
    row(
        "filtfilt, 64 x 146,000",
        "SciPy",
        lambda: metrics.filtfilt(sos, long, jobs=1),
        lambda: signal.sosfiltfilt(sos, long),
        (4, 3),
    )
    trial, keys = simulate.grid(duration=90).in_memory(), []

    def script():
        found = plain.five_methods(trial.data, trial.rate, antropy.sample_entropy, numpy_features)
        return np.concatenate([found[key].ravel() for key in keys])

    def five():
        result = myowire.analyse(
            trial, ["nmi", "network", "complexity", "topomap", "bispectral"], mains="off", jobs=2
        )
        keys[:] = [
            "nmi.per_channel",
            "network.adjacency",
            "complexity.sample_entropy",
            "topomap.rms",
            "bispectral.nbe",
        ]
        return np.concatenate(
            [getattr(result.methods[k.split(".")[0]], k.split(".")[1]).ravel() for k in keys]
        )

    row("All five methods, 90 s, two threads", "NumPy, SciPy and antropy", five, script, (40, 20))
    decoding(simulate.grid(duration=10, rate=2000))


if __name__ == "__main__":
    main()
