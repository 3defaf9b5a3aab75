"""The acceptance test for a board: the protocol's rules, then measurements for the bench."""

from collections.abc import Callable
from contextlib import suppress

from myowire.acquire.addresses import link_to
from myowire.base.errors import BoardError, InputError, LinkError
from myowire.check import bench, commands, stream
from myowire.check.junit import Outcome
from myowire.check.probe import Limits, Probe, Rule, Skip
from myowire.links import Link

__all__ = ["Limits", "Outcome", "run"]
_RULES = [*stream.RULES, *commands.RULES, *bench.RULES, stream.WHOLE_FRAMES]


def run(
    address: str | Link,
    limits: Limits | None = None,
    *,
    progress: Callable[[str, float], None] | None = None,
) -> list[Outcome]:
    """Leaves the board stopped, with the settings that it had."""
    if isinstance(address, str) and address.startswith(("cyton:", "text:", "lsl:", "capture:")):
        raise InputError("check is for a live board that speaks the myowire protocol.")
    link = link_to(address) if isinstance(address, str) else address
    link.open()
    probe, outcomes = Probe(link, limits or Limits()), list[Outcome]()
    try:
        for number, rule in enumerate(_RULES):
            if progress:
                progress(rule.name, number / len(_RULES))
            outcomes.append(_apply(rule, probe))
    finally:
        with suppress(BoardError, LinkError):
            probe.restore()
        link.close()
    return outcomes


def _apply(rule: Rule, probe: Probe) -> Outcome:
    probe.values = {}
    try:
        if probe.blocked and rule is not stream.WHOLE_FRAMES:
            raise Skip(probe.blocked)
        if rule.needs and not probe.can(rule.needs):
            raise Skip(f"the board doesn't offer {rule.needs.name}")
        return Outcome(rule.name, "pass", rule.test(probe) or "", "", rule.section, probe.values)
    except Skip as reason:
        return Outcome(rule.name, "skip", str(reason), "", rule.section)
    except (BoardError, LinkError) as error:
        if rule.vital or isinstance(error, LinkError):
            probe.blocked = f"'{rule.name}' failed"
        return Outcome(rule.name, "fail", str(error), rule.hint, rule.section, probe.values)
