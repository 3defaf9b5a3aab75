"""The experiment's tables of trials and answers. Rows are only added, so users may edit them."""

import csv
import io
from collections.abc import Mapping, Sequence
from pathlib import Path

from myowire.base.errors import InputError, warn
from myowire.base.tables import encoding_of
from myowire.base.text import csv_cell
from myowire.experiment.journal import Entry, Journal

STUDY = "study.csv"
_ANSWERS = "answers.csv"
_COLUMNS = {
    STUDY: ("file", "subject", "condition"),
    _ANSWERS: ("subject", "step", "condition", "question", "answer"),
}
_SEPARATORS = ",;\t"


class _Table:
    """A table as its user last saved it, with their encoding, separator and further columns."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._ours = _COLUMNS[path.name]
        content = path.read_bytes() if path.exists() else b""
        self._encoding = encoding_of(content)
        self._text = content.decode(self._encoding, errors="replace")
        self._separator = ","
        self._header: Sequence[str] = self._ours
        self._rows: list[list[str]] = []
        if self._text.strip():
            self._parse()

    def _parse(self) -> None:
        for self._separator in _SEPARATORS:
            try:
                rows = list(csv.reader(io.StringIO(self._text, ""), delimiter=self._separator))
            except csv.Error:
                continue
            for number, row in enumerate(rows):
                self._header = [cell.strip().lower() for cell in row]
                if set(self._ours) <= set(self._header):
                    self._rows = rows[number + 1 :]
                    return
        raise InputError(
            f"{self._path} lacks the columns {', '.join(self._ours)}, so it is no table of an "
            "experiment. Choose another folder."
        )

    def add(self, given: Mapping[str, str]) -> None:
        cells = {name: csv_cell(text) for name, text in given.items()}
        for row in self._rows:  # a crash may have come between the row and the journal
            if cells.items() <= dict(zip(self._header, row, strict=False)).items():
                return
        lines = io.StringIO()
        writer = csv.writer(lines, delimiter=self._separator, lineterminator="\n")
        if not self._text.strip():
            writer.writerow(self._header)
        elif not self._text.endswith("\n"):
            lines.write("\n")
        writer.writerow(cells.get(name, "") for name in self._header)
        with self._path.open("a", encoding=self._encoding, newline="") as file:
            file.write(lines.getvalue())


def check_tables(root: Path) -> None:
    """Raise InputError if `root` has a file with a table's name that rows can't be added to."""
    for name in _COLUMNS:
        _Table(root / name)


def list_entries(journal: Journal) -> None:
    """Add the journal's trials and answers that are not yet in the tables, and save it.

    A table that can't be written, as when a spreadsheet has it open, gets them at the next call.
    """
    condition = ""
    for entry in journal.entries:
        condition = entry.condition or condition
        if entry.listed or entry.outcome != "done":
            continue
        try:
            _list(journal, entry, condition)
            entry.listed = True
        except (OSError, UnicodeError, InputError) as error:
            warn(f"Step {entry.step} is not in its table yet; run again to add it. {error}")
    journal.save()


def _list(journal: Journal, entry: Entry, condition: str) -> None:
    root = journal.folder.parent
    row = {"subject": journal.subject, "condition": condition}
    if entry.condition:
        _Table(root / STUDY).add(row | {"file": f"{journal.subject}/{entry.file}"})
    elif entry.answer:
        said = {"step": str(entry.step), "question": entry.question, "answer": entry.answer}
        _Table(root / _ANSWERS).add(row | said)
