"""Rules on the optional abilities."""

import numpy as np

from myowire.check import commands, defects, samples, stream
from myowire.check.commands import WAIT_S
from myowire.check.heard import Run, Taken
from myowire.check.probe import Probe
from myowire.check.rules import Skip, demand, rule
from myowire.wire import messages as m
from myowire.wire.messages import Ability, Result, State

_UNASSIGNED_KEY = 127  # the last that is neither in use nor private
_NO_SUCH_VALUE = 0x7FFF_FFFB
_FAR = 1 << 20  # samples; a limit that no short run reaches
_LEAST_SEAMS = 30
_ROUGH_SEAMS = 2.5  # times a usual step; the steepest step of a sine is 1.4 times its median


@rule(
    "7.5",
    "CONFIGURE changes a setting",
    basis="With a new value the revision must go up",
    hint="Refuse it while streaming; else raise the revision, and forget the samples held.",
    needs=Ability.CONFIGURE,
    explained_by=(commands.stops,),
)
def configures(probe: Probe) -> None:
    options = [
        (m.SettingKey(setting.key), setting.value, value)
        for setting in probe.description.settings.values()
        for value in setting.choices
        if value != setting.value and setting.key in list(m.SettingKey)
    ]
    if not options:
        raise Skip("no setting lists another value")
    key, original, value = options[0]
    probe.start()
    probe.listen(0.05)
    busy = probe.ask(m.Configure(0, key, value))
    if busy.result == Result.DONE:
        probe.configure(key, original)
    refused = busy.result == Result.WHILE_STREAMING
    demand(
        refused or busy.state != State.STREAMING, "CONFIGURE while streaming didn't get result 3"
    )
    revision = probe.description.info.revision
    answer = probe.configure(key, value)
    changed = probe.description
    probe.configure(key, original)
    demand(changed.settings[key].value == value, f"the {key.name.lower()} didn't change")
    demand(changed.info.revision != revision, "the revision didn't go up")
    forgotten = answer.oldest == answer.sent == answer.sampled
    demand(
        forgotten, "it still holds samples of the old description: oldest or sent is not sampled"
    )


@rule(
    "7.5",
    "CONFIGURE refuses the rest",
    basis="it must refuse a key that it has no SETTING for, or a value that it doesn't accept, "
    "with result 2",
    hint="Check the key and the value before changing anything.",
    needs=Ability.CONFIGURE,
    explained_by=(commands.stops,),
)
def refuses_settings(probe: Probe) -> None:
    probe.ask(m.Stop(0))
    unknown = probe.ask(m.Configure(0, _UNASSIGNED_KEY, 0))
    demand(unknown.result == Result.BAD_VALUE, f"an unknown key got result {unknown.result}, not 2")
    settings = probe.description.settings.values()
    for setting in [each for each in settings if each.choices][:1]:
        result = probe.ask(m.Configure(0, setting.key, _NO_SUCH_VALUE)).result
        if result == Result.DONE:
            probe.ask(m.Configure(0, setting.key, setting.value))
            probe.describe()
        demand(result == Result.BAD_VALUE, f"a value that isn't listed got result {result}, not 2")


def _seam_roughness(run: Run, taken: Taken) -> float:
    """The step from one frame to the next, over the step within a frame; 1 if it can't tell."""
    ends = np.cumsum([data.count for data in run.all(m.Data)])[:-1] - 1
    lively = [row for row in taken.counts if defects.levels(row) >= defects.ENOUGH_LEVELS]
    ends = ends[ends < len(taken.places) - 1]
    if len(ends) * len(lively) < _LEAST_SEAMS:
        return 1.0
    steps = np.abs(np.diff(lively, axis=1))
    usual = np.maximum(np.median(steps, axis=1, keepdims=True), 1)
    return float(np.median(steps[:, ends] / usual))


@rule(
    "5.3",
    "Compressed frames decode",
    basis="Each frame stands alone, and must decode to the converter's counts.",
    hint="Compare with protocol/golden.json.",
    needs=Ability.COMPRESS,
    explained_by=(samples.format_fits,),
)
def compresses(probe: Probe) -> str:
    run = probe.stream(1, m.Encoding.COMPRESSED)
    taken = Taken.of(run, probe.description)
    # A frame's first value is sent whole, so wrong residuals leave a jump before the next frame.
    plain = max(_seam_roughness(probe.main, probe.taken), 1)
    smooth = _seam_roughness(run, taken) <= _ROUGH_SEAMS * plain
    demand(smooth, "the residuals are wrong: a frame doesn't end where the next one begins")
    frames = run.all(m.Data)
    size = 3 * sum(data.count for data in frames) * len(probe.description.channels)
    return (
        f"{size / sum(len(data.samples) for data in frames):.2f} times smaller than 24-bit values"
    )


@rule(
    "7.6",
    "RESEND gives the same samples",
    basis="It must then send each of these samples below sent again, as DATA with bit 4 set, or "
    "cover it with GONE. Resent values must equal those first sent.",
    hint="Keep the buffer until the next START, and answer with GONE for what it no longer holds.",
    needs=Ability.RESEND,
    explained_by=(stream.index_counts,),
)
def resends(probe: Probe) -> None:
    frames = probe.stream(0.4).all(m.Data)
    oldest = probe.ask(m.Stop(0)).oldest
    if not (held := [data for data in frames if data.index >= oldest]):
        raise Skip("it held none of the frames by the time it stopped")
    probe.listen(0.1)
    for wanted in held[-1], held[0]:
        run = probe.listen(0.5, m.Resend(17, wanted.index, wanted.count).encode())
        again = [data for data in run.all(m.Data) if data.flags & m.RESENT]
        problem = "samples that it held weren't resent with bit 4 set"
        demand(again and again[0].index == wanted.index, problem)
        counts = np.concatenate([probe.description.unpack(data) for data in again], axis=1)
        demand(np.array_equal(counts, probe.description.unpack(wanted)), "the resent values differ")
    old = probe.main.all(m.Data)[0]  # START made it forget this one
    run = probe.listen(WAIT_S, m.Resend(19, old.index, old.count).encode(), m.Gone)
    demand(run.all(m.Gone), "samples that it no longer held weren't covered with GONE")


@rule(
    "7.7",
    "FLOW holds samples back",
    basis="The board must send no new sample at or above this index",
    hint="Send nothing new at or above the limit, and let the limit only rise.",
    needs=Ability.FLOW,
    explained_by=(stream.index_counts,),
)
def obeys_flow(probe: Probe) -> None:
    window = max(min(round(probe.description.rate / 20), probe.description.info.buffer // 4), 1)
    run = probe.start(window=window)
    limit = (run.first or 0) + window
    frames = run.all(m.Data) + probe.listen(0.3).all(m.Data)
    demand(all(d.index + d.count <= limit for d in frames), "it sent samples beyond the limit")
    demand(_goes_on(probe, m.Flow(m.NO_ANSWER, limit, limit + _FAR)), "it didn't go on after FLOW")
    probe.ask(m.Flow(0, limit, limit))
    demand(_keeps_sending(probe), "it obeyed a limit lower than the one that it had")


@rule(
    "7.7",
    "A window of 0 turns FLOW off",
    basis="After a START with a window of 0, flow control must stay off for the whole run.",
    hint="After a window of 0, answer FLOW and change nothing.",
    needs=Ability.FLOW,
    explained_by=(stream.index_counts,),
)
def flow_stays_off(probe: Probe) -> None:
    first = probe.start().first or 0
    answer = probe.ask(m.Flow(0, first, first + 1))
    demand(answer.result == Result.DONE, f"FLOW got result {answer.result}, not 0")
    demand(_keeps_sending(probe), "FLOW held samples back in a run that began with a window of 0")


def _goes_on(probe: Probe, flow: m.Flow) -> bool:
    came = probe.listen(WAIT_S, flow.encode(), m.Data).all(m.Data)
    return bool(came) or probe.ask(m.Ping(0)).state == State.ENDED


def _keeps_sending(probe: Probe) -> bool:
    """Whether a sample that is taken from now on arrives."""
    now = probe.ask(m.Ping(0))
    deadline = probe.link.now() + 2 * WAIT_S
    while probe.link.now() < deadline:
        if any(
            data.index + data.count > now.sampled + 1 for data in probe.listen(0.05).all(m.Data)
        ):
            return True
    later = probe.ask(m.Ping(0))
    return later.state == State.ENDED or later.sent > now.sent + 1


@rule(
    "7.8",
    "Resends events",
    basis="It must then send again the events from there on that it still holds",
    hint="Hold the last events.",
    needs=Ability.EVENTS,
)
def resends_events(probe: Probe) -> None:
    count = probe.ask(m.Stop(0)).events
    demand(probe.ask(m.ResendEvents(0, count)).result == Result.DONE, "RESEND_EVENTS was refused")
    if count:
        run = probe.listen(WAIT_S, m.ResendEvents(m.NO_ANSWER, count - 1).encode(), m.Event)
        demand(run.all(m.Event), "its last event wasn't sent again")


@rule(
    "7.9",
    "EXIT",
    basis="A board must do all that the abilities which it sets say.",
    hint="",
    needs=Ability.EXIT,
)
def exits(probe: Probe) -> None:
    raise Skip("not tried, as it would end the firmware")
