"""What each colour means, in the reports and the monitor alike. It imports no plotting library.

The hues stay apart for colour-blind readers; most are Okabe and Ito's. A colour never carries a
meaning alone: a word, a symbol or a dash goes with it.
"""

SIGNAL = "#0072B2"  # measured data, of any channel
FATIGUE = "#D55E00"  # a verdict of fatigue, and nothing else
GOOD = "#009E73"  # looked at, and nothing found: a good channel, a passed check, no fatigue
WARNING = "#F0E442"  # doubtful signal that is kept: noise, hum, clipping, an artefact
FAULT = "#AA3377"  # no signal, or a failure: lost samples, a flat channel, a failed check
MUTED = "#8A8F98"  # no answer: unclear, skipped, excluded, not analysed; also guide lines
INK = "#1C2127"  # what is laid over the data: text, the selection, fits, targets and markers
PAPER = "#FFFFFF"

# The monitor's dark ground needs lighter shades of the same hues.
SIGNAL_ON_DARK = "#56B4E9"
INK_ON_DARK = "#E8EBEF"
DARK = "#14171C"

# Several measured series in one plot are all blue. They differ in shade, symbol and dash.
SERIES = SIGNAL, SIGNAL_ON_DARK, "#0A2F57"
SYMBOLS = "circle", "square", "triangle-up", "diamond", "triangle-down"
DASHES = "solid", "dash", "dot", "dashdot"

# A size, in every map and matrix: bright is always strong.
STRENGTH = "viridis"

# A change, from its greatest fall through none to its greatest rise.
FALL = "#542788"
STEADY = "#EDEDED"
RISE = "#8C6D1F"

VERDICTS = {"fatigue": FATIGUE, "none": GOOD, "unclear": MUTED}
_STATES = {"ok": GOOD, "flat": FAULT, "lost": FAULT, "lead-off": FAULT, "excluded": MUTED}


def of_state(state: str) -> str:
    """Return the colour of a channel's state. Every flag that leaves some signal is a warning."""
    return _STATES.get(state, WARNING)
