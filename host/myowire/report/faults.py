"""What is wrong with a trial's signal, and what to do about it, for the first screen."""

from myowire.analysis import Analysis
from myowire.analysis.screening.problems import KINDS, in_words
from myowire.base.text import listed, plural
from myowire.report.impedance import open_electrodes
from myowire.report.page import Section, Tone, shown
from myowire.report.view import View

_MOST_NAMED = 6  # channels in a sentence
_FLAGGED = "Channels flagged as "  # how the analysis starts its warning on each of `_STATES`
_STATES: dict[str, tuple[str, str, Tone]] = {
    "flat": ("Flat", "Left out. Check the lead, and that the input isn't at a rail.", "fault"),
    "lost": ("No samples", "Left out. Check that the board sends this channel.", "fault"),
    "lead-off": ("Lead off", "Refit the electrode, or leave it out with --exclude.", "fault"),
    "clipping": ("Clipping", "Lower the gain.", "warning"),
    "mains": ("Mains hum", "Check the reference electrode, and run on a battery.", "warning"),
    "noisy": ("Noise", "Clean the skin and refit, or leave it out with --exclude.", "warning"),
}

Fault = tuple[str, str, Tone]  # its name, then where it is with its remedy


def faults(view: View) -> Section:
    """Return each kind of fault with its channels, times and remedy; or that there is none."""
    section = Section("The signal")
    found = [*_states(view), *_artefacts(view), *_gaps(view.result)]
    if names := open_electrodes(view.result.source):
        told = f"on {listed(names, _MOST_NAMED)}, when the impedance was measured. Refit."
        found.append(("No contact", told, "fault"))
    for name, text, tone in found:
        section.notice(name, text, tone)
    if not found:
        kept = sum(state != "excluded" for state in view.result.quality.state)
        section.notice("No fault", f"was found in {plural(kept, 'channel')}.", "good")
    return section


def other_warnings(result: Analysis) -> list[str]:
    """Return the warnings that `faults` doesn't tell already."""
    told = in_words(result.quality.problems)
    return [text for text in result.warnings if text not in told and not text.startswith(_FLAGGED)]


def _where(view: View, channels: list[int]) -> str:
    labels = view.channels.labels
    if len(channels) == len(labels) > 1:
        return "on every channel"
    return f"on {listed([labels[k] for k in channels], _MOST_NAMED)}"


def _states(view: View) -> list[Fault]:
    found = []
    for state, (name, remedy, tone) in _STATES.items():
        if channels := [k for k, own in enumerate(view.result.quality.state) if own == state]:
            found.append((name, f"{_where(view, channels)}. {remedy}", tone))
    return found


def _artefacts(view: View) -> list[Fault]:
    found: list[Fault] = []
    for code, kind in KINDS.items():
        if alike := [each for each in view.result.quality.problems if each.kind == code]:
            where = _where(view, [each.channel for each in alike])
            start = min(each.times[0][0] for each in alike)
            stop = max(each.times[-1][1] for each in alike)
            name = kind.name[0].upper() + kind.name[1:]
            text = f"{where}, between {start:.1f} and {stop:.1f} s. {kind.remedy}"
            found.append((name, text, "warning"))
    return found


def _gaps(result: Analysis) -> list[Fault]:
    source = result.source
    if not source.gaps:
        return []
    share = shown(100 * result.recording["lost"] / source.n_samples)
    start = source.gaps[0].start / source.rate
    stop = sum(source.gaps[-1]) / source.rate
    text = (
        f"in {plural(len(source.gaps), 'gap')} between {start:.1f} and {stop:.1f} s, {share}\xa0% "
        "of the time. Check the link, or lower the rate or the number of channels."
    )
    return [("Lost samples", text, "fault")]
