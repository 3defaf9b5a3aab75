"""The acceptance test for a board: the protocol's rules, its samples, and the bench."""

import os
from collections.abc import Callable
from contextlib import suppress

from myowire.acquire.addresses import link_to
from myowire.base.errors import BoardError, InputError, LinkError
from myowire.base.files import StrPath
from myowire.check import abilities, bench, commands, inputs, samples, stream
from myowire.check.inspection import Inspection, inspection_of
from myowire.check.junit import Outcome
from myowire.check.known import Known, Sine, check_size, first_part
from myowire.check.limits import Limits
from myowire.check.probe import Probe
from myowire.check.rules import Failure, Rule, Skip
from myowire.formats import read
from myowire.links import Link
from myowire.model.recording import Recording

__all__ = ["Inspection", "Limits", "Outcome", "Sine", "examine", "run"]

RULES = [
    stream.describes,
    stream.sends_samples,
    stream.index_counts,
    samples.format_fits,
    samples.alive,
    samples.distinct,
    samples.bits_move,
    samples.fresh,
    samples.genuine,
    inputs.own_input,
    inputs.none_skipped,
    stream.repeats_description,
    stream.sends_status,
    commands.answers,
    commands.finds_frames,
    commands.allows_growth,
    commands.describes_while_streaming,
    commands.stops,
    commands.start_is_safe,
    abilities.configures,
    abilities.refuses_settings,
    abilities.compresses,
    abilities.resends,
    abilities.obeys_flow,
    abilities.flow_stays_off,
    abilities.resends_events,
    abilities.exits,
    bench.true_rate,
    bench.throughput,
    bench.latency,
    bench.noise,
    bench.gain,
    stream.whole_frames,  # last, so that it sees all the damage
]
_OTHER_SOURCES = "cyton:", "text:", "packet:", "brainflow:", "lsl:", "capture:"

Progress = Callable[[str, float], None]


def run(
    address: str | Link, limits: Limits | None = None, *, progress: Progress | None = None
) -> list[Outcome]:
    """Test the board at `address` as `examine` does, and return only the outcome of each rule."""
    return examine(address, limits, progress=progress).outcomes


def examine(
    address: str | Link,
    limits: Limits | None = None,
    *,
    known: Known | StrPath | None = None,
    progress: Progress | None = None,
) -> Inspection:
    """Test the board at `address`, and leave it stopped with the settings that it had.

    `known` is what its inputs carry: a `Sine`, a recording or its path, or an emulator's `truth`.
    `progress` is called with each rule's name and the fraction done. A broken rule is an outcome
    and no exception. Raises LinkError if the link can't be opened, and InputError for another kind
    of source or an unusable known input.
    """
    if isinstance(address, str) and address.startswith(_OTHER_SOURCES):
        raise InputError("check is for a live board that speaks the myowire protocol.")
    limits = limits or Limits()
    link = link_to(address) if isinstance(address, str) else address
    probe = Probe(link, limits, _known_input(known, address))
    outcomes: dict[Rule, Outcome] = {}
    blocked = ""
    link.open()
    try:
        for number, rule in enumerate(RULES):
            if progress:
                progress(rule.name, number / len(RULES))
            if blocked and rule is not stream.whole_frames:
                outcomes[rule] = _outcome(rule, "skip", blocked)
                continue
            outcomes[rule], link_failed = _apply(rule, probe, outcomes)
            if link_failed or (rule.vital and outcomes[rule].status == "fail"):
                blocked = f"'{rule.name}' failed"
    finally:
        with suppress(BoardError, LinkError):
            probe.restore()
        link.close()
    return inspection_of(probe, list(outcomes.values()))


def _known_input(known: Known | StrPath | None, address: str | Link) -> Known | None:
    if isinstance(known, str | os.PathLike):
        known = read(known)
    if isinstance(known, Recording):
        check_size(known)
    replayed = address.removeprefix("emu:") if isinstance(address, str) else address
    if known is None and replayed and isinstance(replayed, str) and replayed != address:
        return first_part(read(replayed))
    return known


def _outcome(rule: Rule, status: str, detail: str) -> Outcome:
    return Outcome(rule.name, status, detail, section=rule.section, basis=rule.basis)


def _apply(rule: Rule, probe: Probe, earlier: dict[Rule, Outcome]) -> tuple[Outcome, bool]:
    """The rule's outcome, and whether the link has failed."""
    probe.values = {}
    link_failed = False
    try:
        if rule.needs and not probe.can(rule.needs):
            raise Skip(f"the board doesn't offer {rule.needs.name}")
        outcome = _outcome(rule, "pass", rule.test(probe) or "")
    except Skip as reason:
        outcome = _outcome(rule, "skip", str(reason))
    except (BoardError, LinkError) as error:
        link_failed = isinstance(error, LinkError)
        outcome = _outcome(rule, "fail", str(error))
        outcome.hint = error.hint if isinstance(error, Failure) else rule.hint
        causes = [cause.name for cause in rule.explained_by if earlier[cause].status == "fail"]
        if causes:
            outcome.hint = f"Mend '{causes[0]}' first, which can cause this."
    outcome.values = probe.values
    return outcome, link_failed
