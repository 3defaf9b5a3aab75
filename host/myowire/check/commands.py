"""Rules on commands."""

import numpy as np

from myowire.check.probe import Probe, Rule, Skip, demand
from myowire.wire import messages as m
from myowire.wire.messages import Ability, State

_PRIVATE = 0xEE  # a type that no version has


def _answer(probe: Probe, data: bytes, id: int) -> m.Answer | None:
    end = probe.link.now() + 0.7
    while (left := end - probe.link.now()) > 0:
        for answer in probe.listen(left, data, m.Answer).all(m.Answer):
            if answer.id == id:
                return answer
        data = b""
    return None


def _prompt(probe: Probe) -> str:
    trips = probe.main.round_trips
    demand(trips, "no PING was answered while streaming")
    demand(max(trips) <= 0.5, f"an answer took {1000 * max(trips):.0f} ms")
    silent = probe.listen(0.2, m.Ping(0).encode()).all(m.Answer)
    demand(all(answer.id for answer in silent), "a command with id 0 was answered")
    return f"median round trip {1000 * np.median(trips):.1f} ms"


def _finds_frames(probe: Probe) -> None:
    damaged = m.Ping(11).encode()[:-1] + b"?"
    answers = probe.listen(0.2, b"\x03\r\n" + m.SYNC + b"\xb5" + damaged).all(m.Answer)
    demand(all(answer.id != 11 for answer in answers), "it obeyed a command with a wrong CRC")
    ping = m.Ping(12).encode()
    probe.listen(0.02, ping[:5])
    demand(_answer(probe, ping[5:], 12), "it missed a split command that came after garbage")


def _allows_growth(probe: Probe) -> None:
    longer = _answer(probe, m.seal(m.Ping.TYPE, b"\x0d\0more"), 13)
    demand(longer and not longer.result, "it refused a command with an added field")
    unknown = _answer(probe, m.seal(_PRIVATE, b"\x0e\0"), 14)
    demand(unknown and unknown.result == 1, "an unknown command didn't get result 1")
    short = _answer(probe, m.seal(m.Start.TYPE, b"\x0f\0"), 15)
    demand(short and short.result == 2, "a command that is too short didn't get result 2")


def _describes_while_streaming(probe: Probe) -> None:
    probe.start()
    demand(probe.talk.describe().channels == probe.description.channels, "the description changed")


def _start_is_safe(probe: Probe) -> None:
    end = probe.ask(m.Stop(0)).sampled
    first = _answer(probe, m.Start(16).encode(), 16)
    demand(first and first.first >= end, "a new run used the last run's indices again")
    probe.listen(0.05)
    again = probe.ask(m.Start(0))
    demand(
        first and (again.first == first.first or again.state == State.ENDED),
        "a second START began a new run",
    )
    probe.ask(m.Stop(0))
    late = _answer(probe, m.Start(16).encode(), 16)
    demand(late and late.state != State.STREAMING, "a repeat of the last START began a new run")


def _stops(probe: Probe) -> None:
    run = probe.start()
    while (
        not run.all(m.Data)
        and probe.ask(m.Ping(0)).sampled < (run.first or 0) + probe.description.rate
    ):
        probe.talk.pump(0.02)
    stop = probe.ask(m.Stop(0))
    later = probe.listen(0.4).all(m.Data)
    going = stop.state == State.STREAMING or probe.ask(m.Ping(0)).sampled != stop.sampled
    demand(
        not going and all(d.index + d.count <= stop.sampled for d in later),
        "it went on sampling after STOP",
    )


def _configures(probe: Probe) -> None:
    options = [
        (s, v)
        for s in probe.description.settings.values()
        for v in s.choices
        if v != s.value and s.key < 128
    ]
    if not options:
        raise Skip("no setting lists another value")
    setting, value = options[0]
    probe.start()
    busy = probe.ask(m.Configure(0, setting.key, value))
    demand(
        busy.result == 3 or busy.state != State.STREAMING,
        "CONFIGURE while streaming didn't get result 3",
    )
    name, revision = (
        {k: n for n, k in m.SETTING_KEYS.items()}[setting.key],
        probe.description.info.revision,
    )
    probe.configure(name, value)
    changed = probe.description
    probe.configure(name, setting.value)
    demand(changed.settings[setting.key].value == value, f"the {name} didn't change")
    demand(changed.info.revision != revision, "the revision didn't go up")


def _compresses(probe: Probe) -> str:
    run = probe.stream(0.5, encoding=1)
    probe.emg(run)
    frames = run.all(m.Data)
    plain = sum(data.count for data in frames) * 3 * len(probe.description.channels)
    return (
        f"{plain / sum(len(data.samples) for data in frames):.2f} times smaller than 24-bit values"
    )


def _resends(probe: Probe) -> None:
    frames = probe.stream(0.4).all(m.Data)
    oldest = probe.ask(m.Stop(0)).oldest
    if not (held := [data for data in frames if data.index >= oldest]):
        raise Skip("it held none of the frames by the time it stopped")
    probe.listen(0.1)
    wanted = held[-1]
    run = probe.listen(0.5, m.Resend(17, wanted.index, wanted.count).encode())
    again = [data for data in run.all(m.Data) if data.flags & m.RESENT]
    demand(
        again and again[0].index == wanted.index,
        "samples that it held weren't resent with bit 4 set",
    )
    counts = np.concatenate([probe.description.unpack(data) for data in again], axis=1)
    demand(np.array_equal(counts, probe.description.unpack(wanted)), "the resent values differ")


def _obeys_flow(probe: Probe) -> None:
    window = max(min(round(probe.description.rate / 20), probe.description.info.buffer // 4), 1)
    run = probe.start(window=window)
    limit, frames = (run.first or 0) + window, run.all(m.Data) + probe.listen(0.3).all(m.Data)
    demand(
        all(data.index + data.count <= limit for data in frames), "it sent samples beyond the limit"
    )
    raised = probe.listen(0.7, m.Flow(0, limit, limit + (1 << 20)).encode(), m.Data)
    demand(
        raised.all(m.Data) or probe.ask(m.Ping(0)).state == State.ENDED,
        "it didn't go on after FLOW",
    )


def _resends_events(probe: Probe) -> None:
    count = probe.ask(m.Stop(0)).events
    demand(not probe.ask(m.ResendEvents(0, count)).result, "RESEND_EVENTS was refused")
    if count:
        events = probe.listen(0.7, m.ResendEvents(0, count - 1).encode(), m.Event).all(m.Event)
        demand(events, "its last event wasn't sent again")


def _exits(probe: Probe) -> None:
    raise Skip("not tried, as it would end the firmware")


RULES = [
    Rule(
        "7",
        "Answers in time",
        "Serve commands between frames, and answer all but id 0.",
        _prompt,
        Ability.COMMANDS,
    ),
    Rule(
        "2.3",
        "Finds commands after garbage",
        "Check the CRC, and drop one byte at a time.",
        _finds_frames,
        Ability.COMMANDS,
    ),
    Rule(
        "2.4",
        "Allows for growth",
        "Ignore added bytes, and answer what you can't obey.",
        _allows_growth,
        Ability.COMMANDS,
    ),
    Rule(
        "7.1",
        "Describes while streaming",
        "Obey DESCRIBE in every state.",
        _describes_while_streaming,
        Ability.COMMANDS,
    ),
    Rule(
        "7.2",
        "START is safe to repeat",
        "Keep the index, and the id of the last START.",
        _start_is_safe,
        Ability.COMMANDS,
    ),
    Rule("7.3", "STOP stops", "Stop the converter before answering.", _stops, Ability.COMMANDS),
    Rule(
        "7.5",
        "CONFIGURE changes a setting",
        "Refuse it while streaming; else raise the revision.",
        _configures,
        Ability.CONFIGURE,
    ),
    Rule(
        "5.3",
        "Compressed frames decode",
        "Compare with protocol/golden.json.",
        _compresses,
        Ability.COMPRESS,
    ),
    Rule(
        "7.6",
        "RESEND gives the same samples",
        "Keep the buffer until the next START.",
        _resends,
        Ability.RESEND,
    ),
    Rule(
        "7.7",
        "FLOW holds samples back",
        "Send nothing new at or above the limit.",
        _obeys_flow,
        Ability.FLOW,
    ),
    Rule("7.8", "Resends events", "Hold the last events.", _resends_events, Ability.EVENTS),
    Rule("7.9", "EXIT", "", _exits, Ability.EXIT),
]
