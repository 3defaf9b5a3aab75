"""Decides which channel of the reference each of the prototype's is held against."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from myowire.analysis.agreement.aligned import Aligned
from myowire.analysis.agreement.waves import Waves, envelope_of
from myowire.base.errors import InputError
from myowire.formats import pick
from myowire.model.recording import Samples

Pairs = str | Mapping[str | int, str | int]

# Such a name is only a position, and two devices needn't be wired alike.
_NUMBERED = re.compile(r"(emg|exg|ch|chan|channel|a|ai)?[ _-]*(channel)?[ _-]*\d*")
_ALIKE_WAVES = 0.3
_ALIKE_ENVELOPES = 0.4
_NAME_BONUS = 0.1  # envelopes of neighbours differ by less, so a shared number then decides
_CLEARLY_BETTER = 0.2
_MOST_TOLD = 4
_MOST_SECONDS = 60
_MOST_LAG = 3  # working samples, by which the channels of one device may differ


def by_option(pairs: Pairs, names: Sequence[str], others: Sequence[str]) -> dict[int, int]:
    """Return the pairs in "1=3,Biceps=EMG 2" or a mapping. Raises InputError for a wrong one."""
    if isinstance(pairs, str):
        given = [part.split("=") for part in pairs.split(",")]
    elif isinstance(pairs, Mapping) and pairs:
        given = [[str(own), str(other)] for own, other in pairs.items()]
    else:
        raise InputError(f"The pairs are {pairs!r}; give them as in 1=3,Biceps=EMG2.")
    partners: dict[int, int] = {}
    for sides in given:
        if len(sides) != 2:
            raise InputError(f"'{'='.join(sides)}' is no pair. Write PROTOTYPE=REFERENCE, as 1=3.")
        channels = pick(sides[0].strip(), names)
        chosen = pick(sides[1].strip(), others)
        if len(channels) != len(chosen) or partners.keys() & channels:
            raise InputError(f"'{'='.join(sides)}' must give each channel just one partner.")
        partners.update(zip(channels, chosen, strict=True))
    return partners


def by_name(
    names: Sequence[str], others: Sequence[str], *, numbered: bool = False
) -> dict[int, int]:
    """Return the pairs of channels that share a name. One like EMG2 counts only if `numbered`."""
    own = [name.strip().casefold() for name in names]
    other = [name.strip().casefold() for name in others]
    return {
        channel: other.index(name)
        for channel, name in enumerate(own)
        if own.count(name) == other.count(name) == 1 and (numbered or not _NUMBERED.fullmatch(name))
    }


def _correlations(own: Samples, other: Samples) -> Samples:
    rows = []
    for side in own, other:
        centred = side - side.mean(axis=1, keepdims=True)
        rows.append(centred / (np.linalg.norm(centred, axis=1, keepdims=True) + 1e-300))
    return np.asarray(rows[0] @ rows[1].T)


def _rows(waves: Waves, times: Samples) -> Samples:
    """Whitened, so that neither hum nor an artefact decides."""
    rate = 2 * waves.rate
    rows = (waves.whitened(channel, rate) for channel in range(waves.recording.n_channels))
    return np.array([np.interp(times * rate, np.arange(len(row)), row) for row in rows])


def likeness(aligned: Aligned, *, envelope: bool) -> Samples:
    """Return a score for each channel against each of the reference's.

    It is 1 + |r| where the waveforms are alike, else the envelopes' r where those are, else 0.
    `envelope` says that the prototype sends nothing else.
    """
    rate = aligned.own.rate
    most = round(_MOST_SECONDS * rate)
    part = slice(max(len(aligned.times) - most, 0) // 2, (len(aligned.times) + most) // 2)
    other = _rows(aligned.other, aligned.other_times[part])
    if envelope:
        channels = range(aligned.own.recording.n_channels)
        own = np.array([aligned.own.as_sent(channel, aligned.times[part]) for channel in channels])
    else:
        own = _rows(aligned.own, aligned.times[part])
    envelopes = _correlations(
        np.array([envelope_of(row, rate, rectified=envelope) for row in own]),
        np.array([envelope_of(row, rate) for row in other]),
    )
    scores = envelopes * (envelopes >= _ALIKE_ENVELOPES)
    if envelope:
        return scores
    lags = range(-_MOST_LAG, _MOST_LAG + 1)
    waves = np.max([np.abs(_correlations(np.roll(own, lag, axis=1), other)) for lag in lags], 0)
    return np.where(waves >= _ALIKE_WAVES, 1 + waves, scores)


def choose(
    scores: Samples, names: Sequence[str], others: Sequence[str]
) -> dict[int, tuple[int, str]]:
    """Return each channel's partner and how it was chosen. No partner serves twice.

    A name that means something comes first, then likeness, and then a name that is a number.
    """
    if scores.size == 1:  # their match is what aligned them
        return {0: (0, "name" if by_name(names, others) else "likeness")}
    named = by_name(names, others)
    numbered = by_name(names, others, numbered=True)
    free = scores.copy()
    for channel, partner in numbered.items():
        if 0 < free[channel, partner] < 1:
            free[channel, partner] += _NAME_BONUS
    free[list(named)] = 0
    free[:, list(named.values())] = 0
    chosen = {channel: (partner, "name") for channel, partner in named.items()}
    # Squared, so that one true pair outweighs two that are merely neighbours.
    for row, column in zip(*linear_sum_assignment(free**2, maximize=True), strict=True):
        if free[row, column] > 0:
            chosen[int(row)] = int(column), "likeness"
    taken = {partner for partner, _ in chosen.values()}
    for channel, partner in numbered.items():
        if channel not in chosen and partner not in taken:
            chosen[channel] = partner, "name"
    return dict(sorted(chosen.items()))


def crossed(
    scores: Samples,
    chosen: Mapping[int, tuple[int, str]],
    names: Sequence[str],
    others: Sequence[str],
) -> list[str]:
    """Return a warning for each channel whose name and waveform point to different partners."""
    told = []
    for channel, named in by_name(names, others, numbered=True).items():
        best = int(scores[channel].argmax())
        if channel in chosen and scores[channel, best] > max(
            scores[channel, named] + _CLEARLY_BETTER, 1
        ):
            partner = others[chosen[channel][0]]
            told.append(
                f"{names[channel]} has the waveform of the reference's {others[best]}, and is "
                f"paired with its {partner}. Check the wiring."
            )
    return told[:_MOST_TOLD]
