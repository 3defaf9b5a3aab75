"""The files that one trial is read from: their fingerprint, and a copy for a worker."""

import hashlib
import os
from dataclasses import dataclass
from pathlib import Path

from myowire.base.errors import InputError
from myowire.formats import files_of

MOST_SENT_BYTES = 1 << 31  # a copy is held whole by the client, the scheduler and the worker


@dataclass(frozen=True)
class Inputs:
    """A recording, and its layout's file or name. Paths are text, so any system can take them."""

    recording: str
    layout: str | None

    def fingerprint(self) -> str | None:
        """Return a digest of the content here, or None if the recording can't be read here."""
        digest = hashlib.sha256()
        files = self._files()
        if not files:
            return None
        try:
            for name, path in sorted(files.items()):
                with path.open("rb") as file:
                    digest.update(os.fsencode(name) + hashlib.file_digest(file, "sha256").digest())
        except OSError:
            return None
        return digest.hexdigest()

    def size(self) -> int:
        """Return the bytes in the files, or 0 if they can't be read here."""
        try:
            return sum(path.stat().st_size for path in self._files().values())
        except OSError:
            return 0

    def pack(self) -> "Copy":
        """Return a copy of the files. Raises InputError if they are too large to send."""
        files = self._files()
        size = self.size()
        if size > MOST_SENT_BYTES:
            raise InputError(
                f"The workers lack it, and its {size / 2**30:.1f} GB are more than the "
                f"{MOST_SENT_BYTES >> 30} GB that can be sent. Put it on a disk that they share."
            )
        contents = {name: path.read_bytes() for name, path in files.items()}
        layout = next((name for name in files if name.startswith("layout/")), self.layout)
        return Copy(_name(Path(self.recording), self._root()), layout, contents)

    def _files(self) -> dict[str, Path]:
        """Each file by a name that is the same wherever the files lie."""
        root = self._root()
        files = {_name(path, root): path for path in files_of(Path(self.recording))}
        if files and self.layout and os.path.isfile(self.layout):
            files[f"layout/{Path(self.layout).name}"] = Path(self.layout)
        return files

    def _root(self) -> str:
        recording = Path(self.recording)
        return os.path.commonpath([recording.parent, *files_of(recording)])


def _name(path: Path, root: str) -> str:
    return f"recording/{path.relative_to(root).as_posix()}"


@dataclass(frozen=True)
class Copy:
    """The content of some `Inputs`. `recording`, and `layout` if it is a file, are relative."""

    recording: str
    layout: str | None
    contents: dict[str, bytes]

    def unpack(self, folder: Path) -> Inputs:
        """Write the files into the empty `folder`, and return where they are."""
        for name, content in self.contents.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)
        layout = self.layout
        if layout is not None and layout in self.contents:
            layout = str(folder / layout)
        return Inputs(str(folder / self.recording), layout)
