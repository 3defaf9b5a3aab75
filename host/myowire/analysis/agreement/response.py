"""What one pair of aligned channels shows in its spectra: gain, response, noise and hum."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, signal

from myowire.analysis.agreement.held import Mask
from myowire.analysis.agreement.waves import LOW_HZ, USABLE, bridged
from myowire.model.recording import Samples

Complexes = NDArray[np.complex128]

WINDOW_S = 0.5
_LOWEST_HZ = 2
_RESTS = 3  # the ratio of the strong to the weak windows' level above which the muscle rests
_LEAST_WINDOWS = 3
_LEAST_PRESENT = 0.4  # of a window
_LINE_HZ = 3  # half the width of a mains line under this window
_LINE_STANDS = 3  # times the power around it
_COHERENT = 0.5  # above which the two are taken to carry one waveform
_PLATEAU = 0.04  # how far levels may differ and count as one
_SMOOTHED = 9  # frequencies
_MOST_TRUST = 20
_ROUNDS = 10  # each leaves the untrusted share of the error
_SLOW_S = 0.1
_ENOUGH_WINDOWS = 12
_ARTEFACT = 4  # times the usual ratio of the two devices' power


def frequencies(rate: float) -> Samples:
    """Return the frequencies of every spectrum at this working rate."""
    hz = np.fft.rfftfreq(round(WINDOW_S * rate), 1 / rate)
    return np.asarray(hz[(hz >= _LOWEST_HZ) & (hz <= USABLE * rate)])


def rest_and_activity(levels: Samples) -> tuple[Mask, Mask]:
    """Return which of these windows' RMS levels are rest, and which are contraction."""
    weak, strong = np.percentile(levels, [2, 95])
    if strong <= _RESTS * weak:
        return np.zeros(len(levels), dtype=bool), np.ones(len(levels), dtype=bool)
    return levels <= 1.5 * weak, levels >= weak + 0.2 * (strong - weak)


@dataclass(frozen=True, eq=False)
class Side:
    """One device's figures for a channel, in its own unit. `power` sums to the variance."""

    power: Samples
    level: float
    noise: float
    mains: float
    motion: float
    lines: list[float]

    @property
    def snr_db(self) -> float:
        """The level during contractions over the noise at rest."""
        return 20 * math.log10(self.level / self.noise) if self.noise > 0 else math.nan


@dataclass(frozen=True, eq=False)
class Response:
    """The prototype against the reference. `transfer` has a phase only if `coherent`."""

    hz: Samples
    own: Side
    other: Side
    transfer: Complexes
    coherence: Samples
    clear: Mask  # in the band, and away from mains lines

    @property
    def trust(self) -> Samples:
        """The weight of each frequency's transfer: its signal-to-noise ratio, up to a limit."""
        return np.minimum(self.coherence / (1.001 - self.coherence), _MOST_TRUST)

    @property
    def mean_coherence(self) -> float:
        """The share of the reference's power in the band that the prototype follows."""
        return float(np.average(self.coherence, weights=self.other.power * self.clear + 1e-300))

    @property
    def coherent(self) -> bool:
        """Whether the two carry one waveform."""
        return self.mean_coherence >= _COHERENT

    @property
    def size(self) -> Samples:
        """The gain at each frequency. Without one waveform, it is the ratio of the spectra."""
        if self.coherent:
            return np.abs(self.transfer)
        return np.sqrt(self.own.power / (self.other.power + 1e-300))

    @property
    def gain(self) -> float:
        """The gain on the plateau between the filters' edges, or else the ratio of the levels."""
        if not self.coherent:
            own, other = (s.level**2 - np.nan_to_num(s.noise) ** 2 for s in (self.own, self.other))
            return math.sqrt(max(own, 0) / other) if other > 0 else math.nan
        size = self.size
        weights = self.trust * self.clear / self.hz  # each octave counts alike
        smooth = np.convolve(size * weights, np.ones(_SMOOTHED), "same")
        smooth /= np.convolve(weights, np.ones(_SMOOTHED), "same") + 1e-300
        # Either device's filters bend the edges, so the plateau is the commonest level.
        apart = np.subtract.outer(*[np.log(smooth + 1e-300)] * 2) / _PLATEAU
        nearness = np.exp(-(apart**2) / 2) * weights
        plateau = nearness[nearness.sum(axis=1).argmax()]
        return float(np.percentile(size, 50, weights=plateau, method="inverted_cdf"))

    @property
    def added_noise(self) -> float:
        """The prototype's RMS in the band that the reference doesn't explain, less mains."""
        if not self.coherent:
            return math.nan
        return _rms(self.own.power * (1 - self.coherence), self.hz, self.clear)


def _rms(power: Samples, hz: Samples, clear: Mask) -> float:
    """Over the band, with what lies under the mains lines taken from their surroundings."""
    return math.sqrt(max(np.interp(hz[hz >= LOW_HZ], hz[clear], power[clear]).sum(), 0))


def _mains(power: Samples, hz: Samples) -> tuple[float, list[float]]:
    """The RMS of the multiples of 50 or of 60 Hz that stand out, and their frequencies."""
    families = []
    for base in 50, 60:
        excess = {}
        for line in range(base, int(hz[-1]) - _LINE_HZ, base):
            away = np.abs(hz - line)
            around = np.median(power[(away > _LINE_HZ + 1) & (away < 5 * _LINE_HZ)])
            if power[away <= _LINE_HZ].max() > _LINE_STANDS * around:
                excess[float(line)] = (power[away <= _LINE_HZ] - around).sum()
        families.append((math.sqrt(max(sum(excess.values()), 0)), list(excess)))
    return max(families)


def _spectra(row: Samples, places: NDArray[np.intp], rate: float) -> Complexes:
    """The spectra of the row's windows: (windows, hz)."""
    size = places.shape[1]
    windows = row[places]
    taper = np.hanning(size)
    windows -= np.average(windows, axis=1, weights=taper, keepdims=True)
    spectra = np.fft.rfft(windows * taper) * np.sqrt(2 / size / (taper @ taper))
    wanted = np.isin(np.fft.rfftfreq(size, 1 / rate), frequencies(rate))
    return np.asarray(spectra[:, wanted])


def _preferring(windows: Mask, better: Mask) -> Mask:
    """The better of these windows if they are enough, and else all."""
    enough = np.sum(windows & better) >= min(_ENOUGH_WINDOWS, windows.sum())
    return windows & better if enough else windows


def measure(rows: Samples, rate: float, held: Mask) -> Response | None:
    """Return the response of two aligned rows, or None if they share too little to measure.

    `held` is where either is clipped or filled in, which would pass for a lower gain.
    """
    size = round(WINDOW_S * rate)
    places = np.arange(0, rows.shape[1] - size + 1, size // 2)[:, None] + np.arange(size)
    there = np.isfinite(rows[0]) & np.isfinite(rows[1])
    present = there[places].mean(axis=1)
    places = places[present > _LEAST_PRESENT]
    if len(places) < _LEAST_WINDOWS:
        return None
    whole = present[present > _LEAST_PRESENT] == 1  # a gap smears the spectrum
    spectra = [_spectra(bridged(np.where(there, row, np.nan)), places, rate) for row in rows]
    hz = frequencies(rate)
    power = np.abs(spectra) ** 2
    hum = [_mains(side.mean(axis=0), hz) for side in power]
    totals = power[:, :, _clear(hz, hum)].sum(axis=2)
    rest, active = rest_and_activity(np.sqrt(totals[1]))
    rest = _preferring(rest, whole)
    if rest.sum() >= _LEAST_WINDOWS:  # hum that a contraction hides shows at rest
        at_rest = [_mains(side[rest].mean(axis=0), hz) for side in power]
        hum = [quiet if quiet[1] else loud for quiet, loud in zip(at_rest, hum, strict=True)]
    clear = _clear(hz, hum)
    ratios = np.log(totals[0] + 1e-300) - np.log(totals[1] + 1e-300)
    usual = np.abs(ratios - np.median(ratios[active])) < math.log(_ARTEFACT)
    active = _preferring(_preferring(active, usual), whole)
    unbroken = _preferring(np.ones(len(places), dtype=bool), whole)
    sides = []
    for side, (mains, lines) in zip(power, hum, strict=True):
        working = side[active].mean(axis=0)
        noise = _rms(side[rest].mean(axis=0), hz, clear) if rest.any() else math.nan
        motion = math.sqrt(side[unbroken].mean(axis=0)[hz < LOW_HZ].sum())
        sides.append(Side(working, _rms(working, hz, clear), noise, mains, motion, lines))
    used = _preferring(active, held[places].sum(axis=1) == 0)
    transfer, coherence = _transfer(rows, there & ~held, places[used], rate)
    return Response(hz, sides[0], sides[1], transfer, coherence, clear)


def _transfer(
    rows: Samples, trusted: Mask, places: NDArray[np.intp], rate: float
) -> tuple[Complexes, Samples]:
    """The transfer and the coherence in these windows, from the `trusted` samples alone.

    Cutting the others out would spread low frequencies over the whole band. So the transfer is
    improved in rounds, from what it leaves unexplained at the trusted samples.
    """
    other = bridged(rows[1])
    own = bridged(np.where(np.isfinite(rows[1]), rows[0], np.nan))
    theirs = _spectra(other, places, rate)
    their_power = (np.abs(theirs) ** 2).mean(axis=0) + 1e-150
    transfer = np.zeros(len(their_power), dtype=complex)
    left = _spectra(own, places, rate)
    share = trusted[places].mean()
    for number in range(_ROUNDS if 0 < share < 1 else 1):
        if number:
            unexplained = own - _through(other, transfer, rate)
            left = _spectra(_less_untrusted(unexplained, trusted, rate), places, rate)
        step = (left * theirs.conj()).mean(axis=0) / their_power
        transfer = transfer + step
    noise = (np.abs(left - step * theirs) ** 2).mean(axis=0) / (share or 1)
    followed = np.abs(transfer) ** 2 * their_power
    return transfer, followed / (followed + noise + 1e-150)


def _through(row: Samples, transfer: Complexes, rate: float) -> Samples:
    size = round(WINDOW_S * rate)
    every = np.interp(np.fft.rfftfreq(size, 1 / rate), frequencies(rate), transfer)
    kernel = np.roll(np.fft.irfft(every, size), size // 2)
    return np.asarray(signal.oaconvolve(row - row.mean(), kernel)[size // 2 :][: len(row)])


def _less_untrusted(row: Samples, trusted: Mask, rate: float) -> Samples:
    """The row with its slow part in place of the other samples, so that no offset makes a step."""
    width = round(_SLOW_S * rate) | 1
    weights = ndimage.uniform_filter1d(trusted.astype(float), width)
    sums = ndimage.uniform_filter1d(np.where(trusted, row, 0), width)
    slow = bridged(sums / np.where(weights > 1 / (2 * width), weights, np.nan))
    return np.where(trusted, row, slow)


def _clear(hz: Samples, hum: list[tuple[float, list[float]]]) -> Mask:
    clear = hz >= LOW_HZ
    for _, lines in hum:
        for line in lines:
            clear &= np.abs(hz - line) > _LINE_HZ + 1
    return clear
