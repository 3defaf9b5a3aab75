"""Rules on what the samples hold. They need no ability, so every board is judged."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from myowire.base.errors import BoardError
from myowire.check import defects
from myowire.check.heard import Counts, Run, Taken, label
from myowire.check.known import as_counts
from myowire.check.probe import Probe
from myowire.check.rules import Failure, Skip, rule
from myowire.wire import messages as m
from myowire.wire.description import BIG_ENDIAN, UNSIGNED, Description

# One count of such a converter is some millivolts at its pin, which a quiet input never crosses.
COARSE_BITS = 10
_FORMAT_FRAMES = 500
_MOST_NAMED = 3
_PERIODIC = 0.9  # the share of a run that comes again, above which it is one wave over and over
_MORE_THAN_HALF = 0.55  # with room for the error of the estimate
_EXCUSED = "the input itself has this"

Findings = dict[int, str]  # by the channel's row
Finder = Callable[[Taken], Findings]


def rails(channel: m.Channel) -> tuple[int, int]:
    """The lowest and the highest count that the channel's converter can give."""
    low = 0 if channel.format & UNSIGNED else -(1 << channel.bits - 1)
    return low, low + (1 << channel.bits) - 1


def _all_counts(run: Run, description: Description) -> Counts:
    frames = run.all(m.Data)[:_FORMAT_FRAMES]
    return np.concatenate([description.unpack(data) for data in frames], axis=1).astype(np.int64)


@rule(
    "4.2",
    "The format fits the values",
    basis="The counts must be in the stated byte order and sign, and within the stated bits.",
    hint="Check the channel's offset, width, byte order, sign and bits, and look for a stuck bit.",
)
def format_fits(probe: Probe) -> None:
    stated = probe.description
    flipped = [replace(channel, format=channel.format ^ BIG_ENDIAN) for channel in stated.channels]
    readings = _all_counts(probe.main, stated)
    others = _all_counts(probe.main, Description(stated.info, flipped, []))
    for channel, counts, other in zip(stated.channels, readings, others, strict=True):
        if defects.is_smoother(other, counts):
            problem = f"{label(channel)} makes sense only in the other byte order"
            raise Failure(problem, "Set bit 3 of the format for big-endian counts, and only then.")
        _demand_within_bits(channel, counts)
        if channel.kind == m.ChannelKind.EMG and defects.wraps_at(counts) == channel.bits:
            kind = "unsigned" if channel.format & UNSIGNED else "signed"
            problem = f"{label(channel)} jumps from rail to rail, so it isn't {kind} as stated"
            raise Failure(problem, "Set bit 4 of the format for unsigned counts, and only then.")


def _demand_within_bits(channel: m.Channel, counts: Counts) -> None:
    low, high = rails(channel)
    if low <= counts.min() and counts.max() <= high:
        return
    problem = (
        f"{label(channel)} has counts beyond its {channel.bits} bits, "
        f"from {counts.min():,} to {counts.max():,}"
    )
    if low < 0 <= counts.min() and counts.max() < 1 << channel.bits:
        hint = "Extend the sign of a signed count to its width, or state that it is unsigned."
        raise Failure(f"{problem}: the sign is not extended, or they are unsigned", hint)
    raise BoardError(problem)


def _listed(findings: Findings) -> str:
    named = list(findings.values())[:_MOST_NAMED]
    if len(findings) > _MOST_NAMED:
        named.append(f"and {len(findings) - _MOST_NAMED} more channels")
    return "; ".join(named)


def _judge(probe: Probe, find: Finder, *, shows_when_shorted: bool) -> str | None:
    """Fail with what `find` finds in the main run, unless it comes from the input."""
    found = find(probe.taken)
    if not found:
        return None
    own = dict(found)
    if (known := as_counts(probe.known, probe.taken)) is not None:
        for row in find(known):
            own.pop(row, None)
    # An emulated board replays a file, which may have unused or coarse channels.
    emulated = m.Flag.EMULATED in probe.description.flags
    if own and shows_when_shorted and emulated and probe.can_switch_to(m.Input.SHORTED):
        shorted = find(probe.short_inputs())
        own = {row: text for row, text in own.items() if row in shorted}
    if own:
        raise BoardError(_listed(own))
    return f"{_EXCUSED}: {_listed(found)}"


def _demand_movement(probe: Probe, least: int) -> None:
    if all(defects.levels(counts) < least for counts in probe.taken.counts):
        raise Skip("no channel moves enough to tell; give the inputs a larger signal")


def _flat_rows(taken: Taken) -> list[int]:
    return [row for row, counts in enumerate(taken.counts) if counts.min() == counts.max()]


def find_dead(taken: Taken) -> Findings:
    """The channels that never change, but for those of a coarse converter on a quiet input."""
    found = {}
    for row in _flat_rows(taken):
        channel = taken.channels[row]
        count = int(taken.counts[row, 0])
        if count == 0:
            found[row] = f"{taken.label(row)} is dead: it sends only zeros"
        elif count in rails(channel):
            found[row] = f"{taken.label(row)} is dead: it is stuck at its rail, {count:,}"
        elif channel.bits > COARSE_BITS or count == -1:  # -1 is what an idle bus reads
            found[row] = f"{taken.label(row)} is dead: it is stuck at one value, {count:,}"
    return found


@rule(
    "5.1",
    "Every channel is alive",
    basis="Each channel must carry the conversions of its own input",
    hint="See that the converter is started and read for that channel, and that its offset in the "
    "row is right. An open input may sit at a rail: connect or short it.",
)
def alive(probe: Probe) -> str | None:
    taken = probe.taken
    dead = find_dead(taken)
    railed = [row for row in dead if abs(taken.counts[row, 0]) > 1]
    railed = [row for row in railed if taken.counts[row, 0] in rails(taken.channels[row])]
    only_railed = dead and len(railed) == len(dead)
    if only_railed and probe.can_switch_to(m.Input.SHORTED) and not find_dead(probe.short_inputs()):
        return f"{len(dead)} of the inputs sit at a rail, as open ones do, and live when shorted"
    excused = _judge(probe, find_dead, shows_when_shorted=True)
    if quiet := [taken.label(row) for row in _flat_rows(taken) if row not in dead]:
        raise Skip(f"{quiet[0]} never changes, which a quiet input can explain; give it a signal")
    return excused


def find_copies(taken: Taken) -> Findings:
    """The channels that are an earlier channel's copy, at once or one sample apart."""
    found: Findings = {}
    seen: dict[bytes, int] = {}
    for row, counts in enumerate(taken.counts):
        if defects.levels(counts) < defects.ENOUGH_LEVELS // 4:
            continue
        if defects.levels(counts) < defects.ENOUGH_LEVELS and defects.roughness(counts) < len(
            counts
        ):
            continue  # one slow signal on two coarse inputs can give the same counts
        shifts = [part.tobytes() for part in (counts[1:-1], counts[:-2], counts[2:])]
        source = next((seen[shift] for shift in shifts if shift in seen), None)
        seen.setdefault(shifts[0], row)
        if source is not None:
            found[row] = f"{taken.label(row)} is a duplicate of {taken.label(source)}"
            if taken.channels[row].offset == taken.channels[source].offset:
                found[row] += ", as both have the same offset in the row"
    return found


@rule(
    "5.1",
    "No channel copies another",
    basis="Each channel must carry the conversions of its own input",
    hint="Check each channel's offset, and that the multiplexer switches before a conversion.",
)
def distinct(probe: Probe) -> str | None:
    if len(probe.taken.channels) == 1:
        return "there is only one"
    _demand_movement(probe, defects.ENOUGH_LEVELS // 4)
    return _judge(probe, find_copies, shows_when_shorted=True)


def find_stuck_bits(taken: Taken) -> Findings:
    """The channels that have a bit which never changes."""
    found = {}
    for row, (channel, counts) in enumerate(zip(taken.channels, taken.counts, strict=True)):
        stuck = defects.stuck_bits(counts, channel.bits)
        top = channel.bits - 1
        if not stuck and defects.wraps_at(counts) == top:
            stuck = {top: int(counts[0]) >> top & 1}
        if stuck:
            found[row] = f"on {taken.label(row)}, {defects.spell_bits(stuck)}"
    return found


@rule(
    "4.2",
    "No bit is stuck",
    basis="They must be right-aligned, with every bit as the converter gave it",
    hint="Look at the masks and shifts that build a count. If the lowest bits are 0 because the "
    "converter has fewer, shift them out and state its true bits.",
)
def bits_move(probe: Probe) -> str | None:
    excused = _judge(probe, find_stuck_bits, shows_when_shorted=True)
    if probe.can_switch_to(m.Input.SHORTED):  # noise about 0 passes through every bit
        if found := find_stuck_bits(probe.short_inputs()):
            raise BoardError(_listed(found))
    elif not excused:
        _demand_movement(probe, defects.ENOUGH_LEVELS)
    return excused


def _find_repeats(taken: Taken, *, real: bool) -> Findings:
    found = {}
    for row, counts in enumerate(taken.counts):
        share = defects.repeated_share(counts)
        if period := defects.repeat_period(counts, taken.places):
            share = max(share, 1 / period)
        if share > _MORE_THAN_HALF:
            found[row] = (
                f"on {taken.label(row)}, each sample is repeated {1 / (1 - share):.0f} times"
            )
        elif share:
            found[row] = f"on {taken.label(row)}, one sample in {1 / share:.0f} is repeated"
        elif stale := defects.stale_blocks(counts):
            distance, share = stale
            if share < _PERIODIC or real:  # only a computed wave comes again exactly
                found[row] = (
                    f"on {taken.label(row)}, stale blocks are repeated {distance} samples later"
                )
    return found


@rule(
    "5.1",
    "No sample is repeated",
    basis="each conversion must be sent under only one index",
    hint="Read the converter only when it has a new result, as on its data-ready interrupt, and "
    "send a buffer only after it has been filled anew.",
    explained_by=(format_fits,),
)
def fresh(probe: Probe) -> str | None:
    _demand_movement(probe, defects.ENOUGH_LEVELS // 2)
    real = not probe.description.flags & (m.Flag.SIMULATED | m.Flag.EMULATED)
    return _judge(probe, lambda taken: _find_repeats(taken, real=real), shows_when_shorted=False)


def _find_fillers(taken: Taken) -> Findings:
    for filler in sorted({0, -1, taken.channels[0].zero}):
        if rows := defects.filled_in(taken.counts, filler):
            return {0: f"{rows:,} samples are made up: they are {filler} on every channel"}
    return {}


@rule(
    "5.4",
    "No sample is made up",
    basis="A board must never send a made-up value in place of a sample",
    hint="Skip the index of a sample that was missed, and say so with GONE.",
    explained_by=(format_fits,),
)
def genuine(probe: Probe) -> str | None:
    _demand_movement(probe, defects.ENOUGH_LEVELS)
    return _judge(probe, _find_fillers, shows_when_shorted=False)
