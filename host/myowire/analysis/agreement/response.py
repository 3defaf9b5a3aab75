"""What one pair of aligned channels shows in its spectra: gain, response, noise and hum."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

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


def _spectra(rows: Samples, usable: Mask, places: NDArray[np.intp], rate: float) -> Complexes:
    """The spectra of both rows' windows, (2, windows, hz). Both bridge what isn't `usable`."""
    size = places.shape[1]
    windows = np.array([bridged(np.where(usable, row, np.nan)) for row in rows])[:, places]
    taper = np.hanning(size)
    windows -= np.average(windows, axis=2, weights=taper, keepdims=True)
    spectra = np.fft.rfft(windows * taper) * np.sqrt(2 / size / (taper @ taper))
    wanted = np.isin(np.fft.rfftfreq(size, 1 / rate), frequencies(rate))
    return np.asarray(spectra[:, :, wanted])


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
    spectra = _spectra(rows, there, places, rate)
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
    if held[places[used]].any():
        spectra = _spectra(rows, there & ~held, places, rate)
    cross = (spectra[0, used] * spectra[1, used].conj()).mean(axis=0)
    own_power, other_power = (np.abs(spectra[:, used]) ** 2).mean(axis=1) + 1e-150
    coherence = np.minimum(np.abs(cross) ** 2 / (own_power * other_power), 1)
    return Response(hz, sides[0], sides[1], cross / other_power, coherence, clear)


def _clear(hz: Samples, hum: list[tuple[float, list[float]]]) -> Mask:
    clear = hz >= LOW_HZ
    for _, lines in hum:
        for line in lines:
            clear &= np.abs(hz - line) > _LINE_HZ + 1
    return clear
