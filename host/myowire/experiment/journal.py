"""A subject's folder, and its record of the steps that are done, from which a run goes on."""

import json
import os
import secrets
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from myowire.base.errors import InputError
from myowire.base.files import StrPath, make_folder, replacing
from myowire.base.text import file_name, plain_spelling
from myowire.experiment.effort import Maximum
from myowire.experiment.protocol import Protocol, Step

VERSION = 1
_NAME = "run.json"


@dataclass
class Entry:
    """How step number `step` ended: "done" or "abandoned". `file` is within the subject's folder.

    `listed` says that its row has been added to the experiment's table.
    """

    step: int
    kind: str
    outcome: str
    condition: str = ""
    file: str = ""
    summary: str = ""
    question: str = ""
    answer: str = ""
    listed: bool = False


@dataclass
class Journal:
    """`entries` has one for each step from the first, so the next step is number len + 1."""

    folder: Path
    subject: str
    protocol: str
    seed: int
    board: dict[str, Any] | None = None
    maximum: Maximum | None = None
    entries: list[Entry] = field(default_factory=list)

    @classmethod
    def open(cls, root: StrPath, subject: str, protocol: Protocol, seed: int | None) -> "Journal":
        """Return the subject's journal in `root`, or a new one that is not yet saved.

        Raises InputError for an unfit code, or a journal of another protocol or seed.
        """
        folder = _folder_of(Path(root), subject)
        path = folder / _NAME
        if not path.exists():
            chosen = secrets.randbelow(1 << 31) if seed is None else seed
            return cls(folder, subject, protocol.fingerprint(), chosen)
        journal = cls._load(path)
        if journal.protocol != protocol.fingerprint():
            raise InputError(
                f"{subject} began with another protocol. Use that one, or another code or folder."
            )
        if seed not in (None, journal.seed):
            raise InputError(f"{subject} began with the seed {journal.seed}. Leave --seed out.")
        return journal

    @classmethod
    def _load(cls, path: Path) -> "Journal":
        try:
            stored = json.loads(path.read_bytes())
            if stored.pop("version") > VERSION:
                raise InputError(f"A later myowire wrote {path}. Update myowire to go on.")
            stored["entries"] = [Entry(**entry) for entry in stored["entries"]]
            stored["maximum"] = stored["maximum"] and Maximum(**stored["maximum"])
            return cls(path.parent, **stored)
        except InputError:
            raise
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
            raise InputError(f"{path} is not the record of a run. Use another code.") from error

    def require_board(self, board: dict[str, Any]) -> None:
        """Raise InputError if `board` differs from the one that the steps so far were done on."""
        if self.entries and self.board:
            for key, value in board.items():
                if self.board.get(key) != value:
                    raise InputError(
                        f"{self.subject} began on a board whose {key} was {self.board.get(key)}, "
                        f"and this one has {value}. Their trials would not compare."
                    )
        self.board = board

    def free_path(self, number: int, step: Step) -> Path:
        """Return a name for the step's recording that no earlier take of it has."""
        stem = f"{self.subject}-{number:02}-{file_name(step.condition or step.kind)}"
        path = make_folder(self.folder) / f"{stem}.bdf"
        take = 1
        while os.path.lexists(path):
            take += 1
            path = self.folder / f"{stem}-take{take}.bdf"
        return path

    def save(self) -> None:
        """Put the journal on the disk, so that it outlasts a power cut."""
        stored = asdict(self) | {"version": VERSION}
        del stored["folder"]
        with replacing(make_folder(self.folder) / _NAME) as scratch, scratch.open("w") as file:
            json.dump(stored, file, indent=1)
            file.flush()
            os.fsync(file.fileno())


def _folder_of(root: Path, subject: str) -> Path:
    if file_name(subject) != subject or "." in subject:
        raise InputError(
            f"The subject's code '{subject}' names a folder, so it may hold only letters and "
            "digits, with - or _ between them, as in S01."
        )
    for other in root.iterdir() if root.is_dir() else []:
        if other.name != subject and plain_spelling(other.name) == plain_spelling(subject):
            raise InputError(f"{root} has '{other.name}', which is too like '{subject}'.")
    return root / subject
