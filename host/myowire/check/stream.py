"""Rules on the frames, the description and the samples."""

from collections import Counter
from dataclasses import replace
from itertools import pairwise

import numpy as np

from myowire.check.probe import Probe, Rule, Skip, demand
from myowire.wire import messages as m
from myowire.wire.decoder import Damage, Decoder, Unreadable
from myowire.wire.description import BIG_ENDIAN, UNSIGNED, Description


def _describes(probe: Probe) -> str:
    description = probe.description = probe.talk.describe()
    if probe.can(m.Ability.COMMANDS):
        answer = probe.ask(m.Ping(0))
        demand(answer.state != m.State.FAULT, f"the board has a fault: {answer.text}")
    demand(description.channels, "it has no channels")
    offered = description.abilities
    demand(not offered or m.Ability.COMMANDS in offered, "it offers abilities without COMMANDS")
    probe.damage.clear()  # what came before was boot output, or the end of a frame
    return (
        f"{description.info.name}: {len(description.emg)} EMG channels at {description.rate:g} Hz"
    )


def _sends_samples(probe: Probe) -> str:
    offered = len(probe.description.emg)
    run = probe.main = probe.stream(probe.limits.duration)
    frames, description = run.all(m.Data), probe.description
    demand(frames, "no DATA frame came")
    demand(all(map(description.describes, frames)), "DATA has another boot or revision than INFO")
    demand(not any(data.flags & 15 for data in frames), "it compressed without being asked")
    short = [item.type for item in run.all(Unreadable) if item.type in m.TYPES]
    demand(not short, f"frames of type {short[:1]} are too short for their fields")
    probe.emg(run)
    fewer = f", of the {len(description.emg)} channels that fit this link" * (
        len(description.emg) < offered
    )
    return f"{len(frames):,} frames{fewer}"


def _index_counts(probe: Probe) -> None:
    parts = [item for _, item in probe.main.heard if isinstance(item, m.Data | m.Gone)]
    expected = parts[0].index if probe.main.first is None else probe.main.first
    for part in parts:
        way = "skips" if part.index > expected else "goes back by"
        demand(
            part.index == expected,
            f"the index {way} {abs(part.index - expected):,} at {expected:,}",
        )
        expected += part.count


def _format_fits(probe: Probe) -> None:
    stated, frames = probe.description, probe.main.all(m.Data)[:500]
    flipped = [replace(channel, format=channel.format ^ BIG_ENDIAN) for channel in stated.channels]
    readings = [
        np.concatenate([description.unpack(data) for data in frames], axis=1).astype(float)
        for description in (stated, Description(stated.info, flipped, []))
    ]
    for channel, counts, other in zip(stated.channels, *readings, strict=True):
        rough, smooth = np.abs(np.diff(counts)).sum(), np.abs(np.diff(other)).sum()
        demand(
            rough <= 8 * smooth,
            f"channel {channel.number} makes sense only in the other byte order",
        )
        low = 0 if channel.format & UNSIGNED else -(2 ** (channel.bits - 1))
        inside = low <= counts.min() and counts.max() < low + 2**channel.bits
        demand(inside, f"channel {channel.number} has counts beyond its {channel.bits} bits")


def _repeats_description(probe: Probe) -> None:
    if probe.can(m.Ability.COMMANDS):
        raise Skip("the board is described on request")
    times = [
        probe.main.heard[0][0],
        *(t for t, _ in probe.main.timed(m.Info)),
        probe.main.heard[-1][0],
    ]
    demand(np.diff(times).max() <= 2.2, f"{np.diff(times).max():.1f} s passed without INFO")


def _status(probe: Probe) -> None:
    run, statuses = probe.main, probe.main.timed(m.Status)
    times = [run.heard[0][0], *(time for time, _ in statuses), run.heard[-1][0]]
    demand(np.diff(times).max() <= 0.75, f"{np.diff(times).max():.1f} s passed without STATUS")
    for _, status in statuses:
        ordered = (
            status.first <= status.oldest <= status.sampled
            and status.first <= status.sent <= status.sampled
        )
        demand(ordered, "first, oldest, sent and sampled are out of order")
    bits = probe.description.info.clock_bits
    if bits and len(statuses) > 4 and m.Flag.UNPACED not in probe.description.flags:
        ticks = sum((b.clock - a.clock) % 2**bits for (_, a), (_, b) in pairwise(statuses))
        pace = ticks / 1e6 / (statuses[-1][0] - statuses[0][0])
        demand(0.8 < pace < 1.25, f"its clock runs at {pace:.2g} times a microsecond clock's pace")


def _whole_frames(probe: Probe) -> str:
    if not probe.talk.received:
        raise Skip("nothing came")
    spoilt = b"".join(damage.data for damage in probe.damage)
    for written, meant in (b"\r\n", b"\n"), (b"\n", b"\r"):
        mended = Decoder().feed(spoilt.replace(written, meant))
        rewritten = written in spoilt and any(not isinstance(item, Damage) for item in mended)
        demand(not rewritten, "newlines are rewritten on the way; write the frames in binary mode")
    causes = Counter(damage.cause for damage in probe.damage)
    listed = ", ".join(f"{cause} ({count})" for cause, count in causes.most_common())
    demand(not spoilt, f"{len(spoilt):,} bytes were damaged: {listed}")
    return f"{probe.talk.frames:,} frames, none damaged"


WHOLE_FRAMES = Rule(
    "2.1",
    "Frames arrive whole",
    "Compare with protocol/golden.json, print nothing else on this port, and try another cable.",
    _whole_frames,
)
RULES = [
    Rule(
        "4",
        "Describes itself",
        "Send INFO and every CHANNEL; 'myowire record --capture' shows what comes.",
        _describes,
        vital=True,
    ),
    Rule(
        "5.2",
        "Sends samples",
        "A DATA frame holds count x row_bytes bytes, under the description's boot and revision.",
        _sends_samples,
        vital=True,
    ),
    Rule(
        "5.1",
        "The index rises by one",
        "Count every period, and cover what isn't sent with GONE. A lossy link also fails this.",
        _index_counts,
    ),
    Rule(
        "4.2",
        "The format fits the values",
        "Check the channel's width, byte order, sign and bits.",
        _format_fits,
    ),
    Rule(
        "1",
        "Repeats its description",
        "Send INFO and the channels at least every 2 s.",
        _repeats_description,
    ),
    Rule(
        "6.1",
        "Sends STATUS",
        "Send it every 500 ms while streaming, with the clock in microseconds.",
        _status,
        m.Ability.COMMANDS,
    ),
]
