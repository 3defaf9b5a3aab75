"""`myowire convert`: a recording in another format, or a whole study as one EMG-BIDS dataset."""

from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from myowire.base.errors import InputError
from myowire.base.tables import read_small_table
from myowire.base.text import plural
from myowire.cli import options, terminal
from myowire.formats import check_writable, files_of, write
from myowire.formats.writers import bids
from myowire.model.recording import Recording

_STUDY = "study.csv"
_TABLE_ENDINGS = ".csv", ".tsv", ".txt", ".xlsx"
_LARGEST_STUDY_TABLE = 1 << 20  # some ten thousand trials; a larger table is a recording
_OUT = "A .bdf, .edf, .csv, .npz or .mat file, or a folder for EMG-BIDS."


@options.reads_files
def command(
    source: Annotated[
        Path,
        Argument(metavar="IN", help=f"A recording, a study's table, or a folder with a {_STUDY}."),
    ],
    target: Annotated[Path | None, Argument(metavar="OUT", help=_OUT)] = None,
    output: Annotated[
        Path | None, Option("-o", "--output", metavar="OUT", help="The same as OUT.")
    ] = None,
    span: Annotated[
        str | None,
        Option(metavar="auto|START:END", help="The part to keep, in seconds or by markers."),
    ] = None,
    force: options.Force = False,
    *,
    reading: options.Reading,
) -> None:
    """Write a recording in another format. A whole study becomes one EMG-BIDS dataset."""
    if target and output:
        raise InputError("Give the output once: as OUT, or with -o.")
    target = target or output
    if target is None:
        raise InputError(f"Say where to write, as in: myowire convert IN OUT. OUT is: {_OUT}")
    if table := _study_table(source):
        count = _write_study(table, target, span, reading)
        terminal.say(f"Wrote {plural(count, 'recording')} to {target}")
        return
    if not force and target.is_file() and any(map(target.samefile, files_of(source))):
        raise InputError(f"{target} is the input. Choose another name, or pass --force.")
    check_writable(target, force=force)
    write(_part(reading.read(source), span), target, force=force)
    terminal.say(f"Wrote {target}")


def _study_table(source: Path) -> Path | None:
    """The table of trials that `source` is or holds, if there is one."""
    if source.is_dir():
        return source / _STUDY if (source / _STUDY).is_file() else None
    if source.suffix.lower() not in _TABLE_ENDINGS or not source.is_file():
        return None
    if source.stat().st_size > _LARGEST_STUDY_TABLE:
        return None
    try:
        rows = read_small_table(source)
    except InputError:
        return None  # the reader of recordings will say what is wrong
    is_study = any({"file", "subject"} <= {cell.lower() for cell in row} for _, row in rows)
    return source if is_study else None


def _write_study(table: Path, target: Path, span: str | None, reading: options.Reading) -> int:
    from myowire.study.design import Trial, read_design

    def load(trial: Trial) -> Recording:
        try:
            recording = options.Reading(**trial.reading).read(trial.path)
            return _part(recording, trial.settings.get("span", span))
        except InputError as error:
            raise InputError(f"{trial.file}: {error} Nothing was written.") from error

    if target.suffix.lower() in (".bdf", ".edf", ".csv", ".npz", ".mat"):
        raise InputError(f"{table} lists a study, which becomes a folder. Give a folder's name.")
    entries = [
        bids.Entry(partial(load, trial), trial.subject, trial.condition, dict(trial.factors))
        for trial in read_design(table, asdict(reading))
    ]
    bids.write_dataset(entries, target)
    return len(entries)


def _part(recording: Recording, span: str | None) -> Recording:
    if not span:
        return recording
    from myowire.analysis import prepare
    from myowire.analysis.activity import span_of, stated_span
    from myowire.analysis.settings import Settings

    if span != "auto":
        return recording.excerpt(*stated_span(recording, span))
    return recording.excerpt(*span_of(prepare(recording, Settings(), screened=False), span))
