from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

from myowire.acquire.addresses import connect, default_address, files_read_by, takes_packet
from myowire.acquire.board import Board, check_duration
from myowire.acquire.group import BoardGroup, Recorded, numbered
from myowire.acquire.impedance import measure_impedance
from myowire.base.errors import BoardError, InputError, LinkError, MyowireError
from myowire.base.files import check_target
from myowire.base.text import plural
from myowire.cli import options, terminal
from myowire.cli.impedance import warn_of_trouble
from myowire.cli.shelter import sheltered
from myowire.cli.streaming import Markers, show_events, taking_markers
from myowire.sources.model import Health


@dataclass(frozen=True)
class _Wanted:
    """A board to record, and its files. `label` starts each message about it."""

    address: str
    label: str
    path: Path
    capture: Path | None
    packet: str | None


def command(
    address: Annotated[
        list[str] | None,
        Argument(
            metavar="ADDRESS",
            help="A serial port or pyserial URL, ble:NAME, emu:, emu:FILE, text:PORT, packet:PORT, "
            "cyton:PORT, lsl:NAME or brainflow:BOARD. By default, the one USB serial port. "
            "Several write FILE.1.bdf, FILE.2.bdf and so on.",
        ),
    ] = None,
    *,
    output: Annotated[
        Path, Option("-o", "--output", metavar="FILE.bdf", help="The file to write.")
    ],
    duration: options.Duration = None,
    rate: options.BoardRate = None,
    gain: options.Gain = None,
    settings: options.Set = None,
    packet: options.Packet = None,
    markers: Markers = None,
    impedance: Annotated[
        bool, Option("--impedance", help="Measure the electrodes first, and keep the values.")
    ] = False,
    compress: Annotated[
        bool | None, Option("--compress/--no-compress", help="By default, only on a slow link.")
    ] = None,
    capture: Annotated[Path | None, Option(metavar="FILE", help="Save the raw bytes too.")] = None,
    patience: Annotated[
        float, Option(metavar="S", min=2, help="Give up after this long without a sample.")
    ] = 30,
    json: options.Json = False,
    force: options.Force = False,
) -> None:
    """Record into a BDF+ file. Enter sets a marker, and Ctrl-C ends the recording."""
    check_duration(duration)
    wanted = _plan(address or [default_address(packet)], packet, output, capture, force)
    chosen = options.board_settings(rate, gain, settings)

    def open_board(each: _Wanted) -> Board:
        return connect(
            each.address,
            packet=each.packet,
            capture=each.capture,
            compress=compress,
            patience=patience,
            force=force,
            **chosen,
        )

    with sheltered(output=True):
        with ExitStack() as stack:
            boards, errors = _connect_all(wanted, open_board, stack)
            if impedance:
                for each, board in boards.items():
                    terminal.note(f"{each.label}Measuring impedance. Relax, and keep still.")
                    warn_of_trouble(measure_impedance(board), each.label)
            recorded = _record(boards, duration, markers, force)
        errors |= {each: done.error for each, done in recorded.items() if done.error}
        if len(wanted) == 1 and errors:
            raise errors[wanted[0]]
        if json:
            facts = [_facts(each, boards.get(each), errors.get(each)) for each in wanted]
            terminal.say_json(facts[0] if len(wanted) == 1 else {"boards": facts})
        else:
            for each, board in boards.items():
                if board.health.samples and each.path.exists():
                    terminal.say(_summary(each, board, errors.get(each)))
        if errors:
            terminal.fail(f"{len(errors)} of {len(wanted)} boards failed.")
            raise Exit(1)


def _plan(
    addresses: Sequence[str], packet: str | None, output: Path, capture: Path | None, force: bool
) -> list[_Wanted]:
    """Refuse whatever would go wrong with the names, before any board is touched."""
    count = len(addresses)
    for address in addresses:
        if addresses.count(address) > 1 and not address.startswith("emu:"):
            raise InputError(f"The address {address} is given twice.")
    paths = [check_target(path, force=force, suffix=".bdf") for path in numbered(output, count)]
    captures = []
    if capture:
        captures = [check_target(path, force=force) for path in numbered(capture, count)]
    if {path.resolve() for path in paths} & {path.resolve() for path in captures}:
        raise InputError("--capture and -o name the same file.")
    for target in paths + captures:
        inputs = [file for address in addresses for file in files_read_by(address, packet)]
        if target.exists() and any(target.samefile(file) for file in inputs):
            raise InputError(f"{target} is what is being played or read. Choose another name.")
    # If none takes it, each is given it, so that `connect` says what is wrong.
    with_packet = [address for address in addresses if takes_packet(address)] or addresses
    return [
        _Wanted(
            address,
            f"Board {k + 1}: " if count > 1 else "",
            paths[k],
            captures[k] if captures else None,
            packet if address in with_packet else None,
        )
        for k, address in enumerate(addresses)
    ]


def _connect_all(
    wanted: list[_Wanted], open_board: Callable[[_Wanted], Board], stack: ExitStack
) -> tuple[dict[_Wanted, Board], dict[_Wanted, Exception]]:
    boards: dict[_Wanted, Board] = {}
    errors: dict[_Wanted, Exception] = {}
    for each in wanted:
        try:
            boards[each] = stack.enter_context(open_board(each))
        except (LinkError, BoardError) as error:
            if len(wanted) == 1:
                raise
            errors[each] = error
            terminal.fail(f"{each.label}{error}")
    if not boards:
        raise MyowireError("No board could be opened.")
    return boards, errors


def _record(
    boards: dict[_Wanted, Board], duration: float | None, markers: list[str] | None, force: bool
) -> dict[_Wanted, Recorded]:
    group = BoardGroup(list(boards.values()))
    labels = {each.path: each.label for each in boards}

    def on_failure(done: Recorded) -> None:
        if label := labels[done.path]:
            terminal.fail(f"{label}{done.error}")

    with terminal.interrupts(group.stop), terminal.progress() as show:

        def progress(healths: list[Health]) -> None:
            pairs = zip(healths, group.boards, strict=True)
            seconds = max(health.samples / board.info.rate for health, board in pairs)
            lost = " + ".join(f"{health.lost:,}" for health in healths)
            links = ", ".join(health.link for health in healths)
            show(f"{seconds:.1f} s, {lost} lost, link {links}", duration and seconds / duration)

        for each, board in boards.items():
            show_events(board, each.label)
            channels = plural(len(board.info.names), "channel")
            source = board.info.name or each.address
            terminal.note(
                f"{each.label}Recording {channels} at {board.info.rate:g} Hz from {source}."
            )
        with taking_markers(group, markers):
            outcomes = group.record(
                list(labels), duration, force=force, progress=progress, on_failure=on_failure
            )
    return dict(zip(boards, outcomes, strict=True))


def _facts(each: _Wanted, board: Board | None, error: Exception | None) -> dict[str, Any]:
    facts: dict[str, Any] = {"address": each.address, "error": str(error) if error else None}
    if board is None:
        return facts | {"file": None}
    info = board.info
    started = board.origin.started
    facts |= {
        "file": str(each.path) if board.health.samples and each.path.exists() else None,
        "rate": info.rate,
        "channels": len(info.names),
        "simulated": info.simulated,
        "emulated": info.emulated,
        "started": started.isoformat() if started else None,
    }
    counts = asdict(board.health)
    del counts["link"], counts["leads_off"]
    return facts | counts


def _summary(each: _Wanted, board: Board, error: Exception | None) -> str:
    health = board.health
    label = " of simulated signal" if board.info.simulated else ""
    ending = " It ended early." if error else ""
    return (
        f"Wrote {each.path}: {health.samples / board.info.rate:.1f} s{label}, "
        f"{health.samples:,} samples, {health.lost:,} lost, {health.recovered:,} recovered.{ending}"
    )
