"""Delsys EMGworks and Trigno Discover. Each signal has its own rate and its own length."""

import re
from pathlib import Path

import numpy as np

from myowire.base.tables import as_text, first_lines
from myowire.formats.found import Found, Request, Signal
from myowire.formats.guessing import meaning
from myowire.formats.guessing.clock import clock_of
from myowire.formats.guessing.numbers import read_numbers, sniff
from myowire.model.recording import Origin

NAME = "Delsys"
_LABEL = re.compile(r"Label: (.*) Sampling frequency: (\S+).*? Unit: (.*?) Domain")
_RATE = re.compile(r"\(?(-?[0-9]+(?:[.,][0-9]+)?) ?Hz\)?")


def claims(path: Path, head: bytes) -> bool:
    text = as_text(head).lstrip('"')
    discover = text.startswith("Application:") and "Collection Length" in text
    return discover or bool(_LABEL.match(text)) or text.startswith(("X[s]", "X [s]"))


def read(path: Path, request: Request) -> Found:
    lines = first_lines(path, 2000)
    dialect = sniff(lines[len(lines) // 2 :][-20:])
    rows = [dialect.split(line) for line in lines]
    start = next(n for n, r in enumerate(rows) if any(r) and None not in map(dialect.number, r))
    above = [row for row in rows[:start] if any(row)]
    rates = above.pop() if all(_RATE.fullmatch(cell) for cell in above[-1] if cell) else []
    discover = above[0][0].startswith("Application")
    titles, sensors = above[-1], above[3] if discover and len(above) > 4 else []
    labels = {m[1]: m for line in lines[:start] if (m := _LABEL.match(line))}
    columns = [k for k, title in enumerate(titles) if title]
    found = Found([], Origin(format="Delsys " + ("Trigno Discover" if discover else "EMGworks")))
    sensor, times = "", None
    for k, values in zip(columns, read_numbers(path, dialect, start, columns), strict=True):
        sensor = (sensors[k] if k < len(sensors) else "") or sensor
        filled = np.flatnonzero(~np.isnan(values))
        values = values[: filled[-1] + 1 if len(filled) else 0]
        in_title = _RATE.search(titles[k])
        name, unit = meaning.split_title(_RATE.sub("", titles[k]))
        if meaning.is_time(name):
            times = values
            continue
        stated = _RATE.fullmatch(rates[k]) if k < len(rates) else None
        rate = float(stated[1].replace(",", ".")) if stated else None
        if titles[k] in labels:
            rate, unit = float(labels[titles[k]][2].replace(",", ".")), labels[titles[k]][3]
        if rate is None and times is not None and (clock := clock_of(times, "s", [])):
            rate = clock.rate
        if rate is None and in_title:
            rate = float(in_title[1].replace(",", "."))
            if meaning.says_emg(name) and not request.rate and not found.warnings:
                found.warnings.append(
                    f"The file rounds the rate to {rate:g} Hz. --rate settles it."
                )
        # EMGworks leaves the unit out where it has no preamble; its EMG is in volts.
        emg = meaning.says_emg(name.rsplit(":", 1)[-1]) and not re.search("RMS|Envelope", name)
        unit = unit or ("V" if emg and not discover else "")
        if rate is not None and rate <= 0:
            found.warnings.append(f"{name} has no regular rate, and is left out.")
        else:
            full = f"{sensor}: {name}" if sensor else name
            found.signals.append(Signal(full, values, rate, unit, emg))
        times = None
    return found
