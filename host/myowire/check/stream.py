"""Rules on the frames, the description and the index."""

from collections import Counter
from itertools import pairwise

import numpy as np

from myowire.base.errors import BoardError
from myowire.check.damage import cause_of
from myowire.check.layouts import misplaced_fields
from myowire.check.probe import Probe
from myowire.check.rules import Failure, Skip, demand, rule
from myowire.wire import messages as m
from myowire.wire.decoder import Damage, Decoder, Unreadable

_INFO_EVERY_S = 2.2  # the 2 s of section 1, and a tenth for the link
_STATUS_EVERY_S = 0.75  # the 500 ms of section 6.1, and half as much for the link
_CLOCK_PACE = 0.8, 1.25  # wide, since it is there to find a wrong unit
_LEAST_STATUSES = 5


def _explained(probe: Probe, error: BoardError) -> BoardError:
    """The cause that the raw bytes show, or else the error as it is."""
    raw = bytes(probe.link.raw)
    if failure := misplaced_fields(raw):
        return failure
    if probe.talk.frames:
        failure = cause_of(probe.damage, raw)
        return Failure(f"{error} Also, {failure}", failure.hint) if failure else error
    decoder = Decoder()
    damage = [item for item in decoder.feed(raw) + decoder.close() if isinstance(item, Damage)]
    failure = cause_of(damage, raw)
    return Failure(f"no good frame came: {failure}", failure.hint) if failure else error


@rule(
    "4",
    "Describes itself",
    basis="It must be one INFO, then a CHANNEL for each channel, then a SETTING for each setting, "
    "with every field within the range given here.",
    hint="Send INFO and every CHANNEL; 'myowire record --capture' shows what comes.",
    vital=True,
)
def describes(probe: Probe) -> str:
    try:
        description = probe.describe()
        if probe.can(m.Ability.COMMANDS):
            answer = probe.ask(m.Ping(0))
            demand(answer.state != m.State.FAULT, f"the board has a fault: {answer.text}")
        demand(description.channels, "it has no channels")
    except BoardError as error:
        _demand_one_boot(bytes(probe.link.raw))
        raise _explained(probe, error) from None
    offered = description.abilities
    demand(not offered or m.Ability.COMMANDS in offered, "it offers abilities without COMMANDS")
    probe.damage.clear()  # what came before was boot output, or the end of a frame
    return (
        f"{description.info.name}: {len(description.emg)} EMG channels at {description.rate:g} Hz"
    )


def _demand_one_boot(raw: bytes) -> None:
    """Fail if the parts of the description never agree on which description they belong to."""
    if misplaced_fields(raw):
        return
    parts = [item for item in Decoder().feed(raw) if isinstance(item, m.Info | m.Channel)]
    for name in "boot", "revision":
        changes = sum(getattr(a, name) != getattr(b, name) for a, b in pairwise(parts))
        if changes > max(len(parts) / 4, 2):
            hint = f"Keep one {name} for all frames. If the board keeps restarting, find out why."
            raise Failure(f"the {name} field changes from frame to frame", hint)


@rule(
    "5.2",
    "Sends samples",
    basis="It must send its samples in DATA frames, each with the index of its first sample.",
    hint="A DATA frame holds count x row_bytes bytes, under the description's boot and revision.",
    vital=True,
)
def sends_samples(probe: Probe) -> str:
    offered = len(probe.description.emg)
    try:
        probe.take_main_run()
        _demand_sound_frames(probe)
    except BoardError as error:
        raise _explained(probe, error) from None
    found = f"{len(probe.main.all(m.Data)):,} frames"
    if len(probe.description.emg) < offered:
        found += f", of the {len(probe.description.emg)} channels that fit this link"
    return found


def _demand_sound_frames(probe: Probe) -> None:
    frames = probe.main.all(m.Data)
    described = [probe.description.describes(data) for data in frames]
    if described[0] and frames[-1].boot != frames[0].boot:
        hint = "Look for a watchdog, a brown-out or a stack overflow."
        raise Failure("the boot field changed during the run, so the board restarted", hint)
    demand(all(described), "DATA has another boot or revision than INFO")
    compressed = any(data.flags & m.ENCODING_MASK for data in frames)
    demand(not compressed, "it compressed without being asked")
    for item in probe.main.all(Unreadable):
        if kind := m.TYPES.get(item.type):
            raise BoardError(f"{kind.__name__.upper()} is too short for its fields")


@rule(
    "5.1",
    "The index rises by one",
    basis="The index must go up by exactly one for each sampling period while the board streams",
    hint="Count every period, and cover what isn't sent with GONE. A lossy link also fails this.",
)
def index_counts(probe: Probe) -> None:
    parts = [item for _, item in probe.main.heard if isinstance(item, m.Data | m.Gone)]
    expected = parts[0].index if probe.main.first is None else probe.main.first
    for part in parts:
        if part.index != expected:
            way = "skips" if part.index > expected else "goes back by"
            problem = f"the index {way} {abs(part.index - expected):,} at {expected:,}"
            _demand_right_unit(probe, problem, expected - part.index)
            if failure := cause_of(probe.damage, bytes(probe.link.raw)):
                raise Failure(f"{problem}, as frames are damaged: {failure}", failure.hint)
            raise BoardError(problem)
        expected += part.count


def _demand_right_unit(probe: Probe, problem: str, fall: int) -> None:
    """Fail with the cause, if the index counts something else or is too narrow."""
    if fall in (1 << 8, 1 << 16, 1 << 24, 1 << 32):
        hint = "Keep the index in a uint64_t."
        raise Failure(f"{problem}: it wraps at {fall.bit_length() - 1} bits", hint)
    frames = probe.main.all(m.Data)
    info = probe.description.info
    steps = [(b.index - a.index, a.count) for a, b in pairwise(frames)]
    if not steps or any(step == count for step, count in steps):
        return
    hint = "Give each frame the index of its first row, and add the frame's count to it."
    if all(step == 1 for step, _ in steps):
        raise Failure(f"{problem}: it counts frames, not samples", hint)
    for unit, each in ("values", info.channels), ("bytes", info.row_bytes):
        if all(step == each * count for step, count in steps):
            raise Failure(f"{problem}: it counts {unit}, not samples", hint)


def _longest_wait(probe: Probe, kind: type[m.Message]) -> float:
    run = probe.main
    times = [run.heard[0][0], *(time for time, _ in run.timed(kind)), run.heard[-1][0]]
    return float(np.diff(times).max())


@rule(
    "1",
    "Repeats its description",
    basis="It must send its description at start and at least every 2 s.",
    hint="Send INFO and the channels at least every 2 s.",
)
def repeats_description(probe: Probe) -> None:
    if probe.can(m.Ability.COMMANDS):
        raise Skip("the board is described on request")
    for kind in m.Info, m.Channel:
        wait = _longest_wait(probe, kind)
        demand(wait <= _INFO_EVERY_S, f"{wait:.1f} s passed without {kind.__name__.upper()}")


@rule(
    "6.1",
    "Sends STATUS",
    basis="A board with COMMANDS must send STATUS at least every 500 ms while it streams",
    hint="Send it every 500 ms while streaming, with the clock in microseconds.",
    needs=m.Ability.COMMANDS,
)
def sends_status(probe: Probe) -> None:
    wait = _longest_wait(probe, m.Status)
    demand(wait <= _STATUS_EVERY_S, f"{wait:.1f} s passed without STATUS")
    try:
        _demand_ordered_indices(probe)
        _demand_microseconds(probe)
    except BoardError as error:
        raise _explained(probe, error) from None


def _demand_ordered_indices(probe: Probe) -> None:
    end = 0
    for _, item in probe.main.heard:
        if isinstance(item, m.Data):
            end = item.index + item.count
        elif isinstance(item, m.Status):
            held = item.first <= item.oldest <= item.sampled
            sent = item.first <= item.sent <= item.sampled
            demand(held and sent, "first, oldest, sent and sampled are out of order")
            demand(item.sampled >= end, f"sampled is {item.sampled:,} after sample {end - 1:,}")


def _demand_microseconds(probe: Probe) -> None:
    statuses = probe.main.timed(m.Status)
    bits = probe.description.info.clock_bits
    if not bits or len(statuses) < _LEAST_STATUSES or m.Flag.UNPACED in probe.description.flags:
        return
    ticks = sum((b.clock - a.clock) % 2**bits for (_, a), (_, b) in pairwise(statuses))
    if seconds := statuses[-1][0] - statuses[0][0]:
        pace = ticks / 1e6 / seconds
        slowest, fastest = _CLOCK_PACE
        problem = f"its clock runs at {pace:.2g} times a microsecond clock's pace"
        demand(slowest < pace < fastest, problem)


@rule(
    "2.1",
    "Frames arrive whole",
    basis="From its first frame on, it must send nothing but whole frames.",
    hint="Compare with protocol/golden.json, write frames from one place, and try another cable.",
)
def whole_frames(probe: Probe) -> str:
    if not probe.talk.received:
        raise Skip("nothing came")
    if not probe.damage:
        if not probe.talk.frames:
            raise Skip("no frame came")
        return f"{probe.talk.frames:,} frames, none damaged"
    size = sum(len(damage.data) for damage in probe.damage)
    problem = f"{size:,} bytes were damaged"
    if failure := cause_of(probe.damage, bytes(probe.link.raw)):
        raise Failure(f"{problem}: {failure}", failure.hint)
    causes = Counter(damage.cause for damage in probe.damage)
    listed = ", ".join(f"{cause} ({count})" for cause, count in causes.most_common())
    raise BoardError(f"{problem}: {listed}")
