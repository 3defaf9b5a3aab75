from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from myowire.base.text import printable
from myowire.sources.capture import decode
from myowire.wire.decoder import Damage, Unreadable


def command(
    file: Annotated[Path, Argument(metavar="CAPTURE")],
    damage: Annotated[bool, Option("--damage", help="Print only what is damaged.")] = False,
) -> None:
    """Print a wire capture as frames. '>' is from the host, and '<' from the board."""
    for time, to_board, item in decode(file):
        if isinstance(item, Damage):
            where = f"at byte {item.offset}, {len(item.data)} bytes"
            text = f"DAMAGE {where}: {item.cause}: {item.data[:24].hex(' ')}"
        elif isinstance(item, Unreadable):
            text = f"UNREADABLE type {item.type:02X} (unknown or short): {item.payload[:24].hex()}"
        elif damage:
            continue
        else:
            values = (
                f"{k}={len(v)} bytes" if isinstance(v, bytes) else f"{k}={v!r}"
                for k, v in asdict(item).items()
            )
            text = f"{type(item).__name__.upper()} {' '.join(values)}"
        print(f"{time:9.4f} {'>' if to_board else '<'} {printable(text)}")
