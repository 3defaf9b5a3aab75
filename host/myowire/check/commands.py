"""Rules on the commands that every board with COMMANDS obeys."""

import numpy as np

from myowire.check import stream
from myowire.check.probe import Probe
from myowire.check.rules import demand, rule
from myowire.wire import messages as m
from myowire.wire.messages import Ability, Result, State

_UNASSIGNED = 0xEE  # a type that no version has
_ANSWER_S = 0.5  # section 7
WAIT_S = 0.7  # for an answer or a frame that is due: that, and some for the link
_DAMAGED_ID = 11


def _answer(probe: Probe, data: bytes, id: int) -> m.Answer | None:
    """Send these bytes once, and return the answer with this id if one comes."""
    end = probe.link.now() + WAIT_S
    while (left := end - probe.link.now()) > 0:
        for answer in probe.listen(left, data, m.Answer).all(m.Answer):
            if answer.id == id:
                return answer
        data = b""
    return None


def _raw(kind: int, id: int, fields: bytes = b"") -> bytes:
    return m.seal(kind, id.to_bytes(2, "little") + fields)


@rule(
    "7",
    "Answers in time",
    basis="A board with COMMANDS must answer each command within 500 ms, unless its id is 0",
    hint="Serve commands between frames, and answer all but id 0.",
    needs=Ability.COMMANDS,
)
def answers(probe: Probe) -> str:
    trips = probe.main.round_trips
    demand(trips, "no PING was answered while streaming")
    demand(max(trips) <= _ANSWER_S, f"an answer took {1000 * max(trips):.0f} ms")
    silent = probe.listen(0.2, m.Ping(m.NO_ANSWER).encode()).all(m.Answer)
    demand(all(answer.id != m.NO_ANSWER for answer in silent), "a command with id 0 was answered")
    return f"median round trip {1000 * np.median(trips):.1f} ms"


@rule(
    "2.3",
    "Finds commands after garbage",
    basis="It must not act on a damaged frame, and must find the next good one after any garbage.",
    hint="Check the CRC, keep an unfinished frame between reads, and drop one byte at a time.",
    needs=Ability.COMMANDS,
)
def finds_frames(probe: Probe) -> None:
    damaged = m.Ping(_DAMAGED_ID).encode()[:-1] + b"?"
    heard = probe.listen(0.2, b"\x03\r\n" + m.SYNC + m.SYNC[:1] + damaged).all(m.Answer)
    demand(
        all(answer.id != _DAMAGED_ID for answer in heard), "it obeyed a command with a wrong CRC"
    )
    ping = m.Ping(12).encode()
    probe.listen(0.02, ping[:5])
    demand(_answer(probe, ping[5:], 12), "it missed a split command that came after garbage")
    joined = m.Ping(m.NO_ANSWER).encode() + m.Ping(18).encode()
    demand(_answer(probe, joined, 18), "it missed the second of two commands that came together")


@rule(
    "2.4",
    "Allows for growth",
    basis="A board must answer a command that it doesn't know with result 1, and one that is too "
    "short with result 2.",
    hint="Ignore added bytes, and answer what you can't obey.",
    needs=Ability.COMMANDS,
)
def allows_growth(probe: Probe) -> None:
    longer = _answer(probe, _raw(m.Ping.TYPE, 13, b"more"), 13)
    demand(longer and longer.result == Result.DONE, "it refused a command with an added field")
    unknown = _answer(probe, _raw(_UNASSIGNED, 14), 14)
    problem = "an unknown command didn't get result 1"
    demand(unknown and unknown.result == Result.UNSUPPORTED, problem)
    short = _answer(probe, _raw(m.Start.TYPE, 15), 15)
    problem = "a command that is too short didn't get result 2"
    demand(short and short.result == Result.BAD_VALUE, problem)


@rule(
    "7.1",
    "Describes while streaming",
    basis="It must do so while streaming too.",
    hint="Obey DESCRIBE in every state.",
    needs=Ability.COMMANDS,
)
def describes_while_streaming(probe: Probe) -> None:
    probe.start()
    demand(probe.talk.describe().channels == probe.description.channels, "the description changed")


@rule(
    "7.3",
    "STOP stops",
    basis="The board must stop sampling before it answers, so sampled in the answer is the run's "
    "end. It must still send the samples that are waiting",
    hint="Stop the converter before answering, and then send what is left, however little.",
    needs=Ability.COMMANDS,
    explained_by=(stream.index_counts,),
)
def stops(probe: Probe) -> None:
    run = probe.start()
    deadline = probe.link.now() + 2
    while not run.all(m.Data) and probe.link.now() < deadline:
        probe.talk.pump(0.02)
    probe.ask(m.Ping(0))  # so that the run is unlikely to end with a full frame
    stop = probe.ask(m.Stop(0))
    later = probe.listen(0.4).all(m.Data)
    after = probe.ask(m.Ping(0))
    going = stop.state == State.STREAMING or after.sampled != stop.sampled
    beyond = any(data.index + data.count > stop.sampled for data in later)
    demand(not going and not beyond, "it went on sampling after STOP")
    if after.sent < after.sampled:
        probe.listen(WAIT_S)
        waiting = after.sampled - probe.ask(m.Ping(0)).sent
        demand(waiting <= 0, f"the last {waiting:,} samples were never sent")


@rule(
    "7.2",
    "START is safe to repeat",
    basis="If it is already streaming, or if the id is not 0 and is that of the START which began "
    "the last run, it must only answer.",
    hint="Keep the index, and the id of the last START.",
    needs=Ability.COMMANDS,
    explained_by=(stream.index_counts, stops),
)
def start_is_safe(probe: Probe) -> None:
    last = probe.main.all(m.Data)[-1]
    end = max(probe.ask(m.Stop(0)).sampled, last.index + last.count)
    start = m.Start(16).encode()
    first = _answer(probe, start, 16)
    demand(first, "START wasn't answered")
    demand(first and first.first >= end, "a new run used the last run's indices again")
    probe.listen(0.05)
    again = probe.ask(m.Start(0))
    same_run = first and again.first == first.first
    demand(same_run or again.state == State.ENDED, "a second START began a new run")
    probe.ask(m.Stop(0))
    late = _answer(probe, start, 16)
    demand(late and late.state != State.STREAMING, "a repeat of the last START began a new run")
