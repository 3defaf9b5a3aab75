"""Starts a Cortex-M image on Renode, with an ADS1299 on its SPI bus."""

import os
import re
import shutil
from collections import defaultdict
from pathlib import Path

from myowire.base.errors import InputError
from myowire.emulator.image.process import Launch, MissingEmulatorError
from myowire.emulator.image.targets import CortexM

_BRIDGE = Path(__file__).with_name("renode_bridge.cs")
_HOW_TO_INSTALL = (
    "A Cortex-M image runs on Renode. Install it from renode.io, or run: micromamba create "
    "-p ./renode -c conda-forge renode-cli. Then put it on the PATH, or set MYOWIRE_RENODE to the "
    "program, such as ./renode/bin/renode."
)
_USING = re.compile(r'(?m)^(\s*using\s+")([^"]+)"')
_REMOTE_SVD = re.compile(r"(?m)ApplySVD\s+@https?://\S+")
_FATAL = "CPU abort", "There was an error executing command"
_MOST_NESTING = 16
_STM32F4_TIMERS = 14
_FOREVER_S = 100_000_000


def prepare(image: Path, target: CortexM, folder: Path, port: int) -> Launch:
    """Write Renode's files in `folder`, and return how to start it.

    Raises MissingEmulatorError without Renode, and InputError for a platform that isn't there.
    """
    program = _find_program()
    root = _find_root(program)
    platform = _find_platform(target.platform, root)
    copy = _copy_offline(platform, root, folder)
    (folder / "board.repl").write_text(_wiring(target, copy, port), encoding="utf-8")
    shutil.copyfile(image, folder / "image.elf")
    script = [
        f"path add {_quoted(platform.parent)}",
        f"include {_quoted(_BRIDGE)}",
        "mach create",
        "logLevel 3",  # only errors, or a firmware that polls a missing register fills the disk
        f"machine LoadPlatformDescription {_quoted(folder / 'board.repl')}",
        f"sysbus LoadELF {_quoted(folder / 'image.elf')}",
        "emulation SetGlobalAdvanceImmediately true",
        f'emulation RunFor "{_FOREVER_S}"',
    ]
    (folder / "run.resc").write_text("\n".join(script) + "\n", encoding="utf-8")
    # Without --console, Renode would serve its monitor on a port of every interface.
    options = ["--console", "--disable-gui", "--plain", "--config", str(folder / "config")]
    commands = ["-e", f"include {_quoted(folder / 'run.resc')}", "-e", "quit"]
    environment = _environment(program, folder)
    return Launch("Renode", [program, *options, *commands], root, environment, _FATAL)


def _find_program() -> Path:
    name = os.environ.get("MYOWIRE_RENODE") or "renode"
    found = shutil.which(name)
    if not found:
        raise MissingEmulatorError(f"There is no program '{name}'. {_HOW_TO_INSTALL}")
    return Path(found).resolve()


def _find_root(program: Path) -> Path:
    """The folder with Renode's platforms: in its archive, its installers, conda, or a .deb."""
    prefix = program.parent.parent
    for root in program.parent, prefix, prefix / "share/renode-cli", Path("/opt/renode"):
        if (root / "platforms/cpus").is_dir():
            return root
    raise MissingEmulatorError(f"Renode's platforms aren't near {program}. {_HOW_TO_INSTALL}")


def _find_platform(platform: Path | str, root: Path) -> Path:
    if isinstance(platform, Path):
        return platform
    for kind in "cpus", "boards":
        if (path := root / "platforms" / kind / f"{platform}.repl").is_file():
            return path
    raise InputError(f"Renode has no platform '{platform}'. See {root / 'platforms'} for its own.")


def _copy_offline(path: Path, root: Path, folder: Path, depth: int = 0) -> Path:
    """Copy a platform and all that it uses, less the register names that Renode would download."""
    if depth > _MOST_NESTING:
        raise InputError(f"{path} is more than {_MOST_NESTING} 'using' lines deep, or uses itself.")

    def copy_used(found: re.Match[str]) -> str:
        for base in path.parent, root:
            if (base / found[2]).is_file():
                copy = _copy_offline(base / found[2], root, folder, depth + 1)
                return f'{found[1]}{copy.as_posix()}"'
        raise InputError(f"{path} uses {found[2]}, which is neither beside it nor Renode's.")

    text = _USING.sub(copy_used, path.read_text(encoding="utf-8-sig", errors="replace"))
    copy = folder / f"{len(list(folder.glob('*.repl')))}-{path.stem}.repl"
    # An `init` block can't be empty, so the line becomes one that only reads a property.
    copy.write_text(_REMOTE_SVD.sub("UnhandledAccessBehaviour", text), encoding="utf-8")
    return copy


def _wiring(target: CortexM, platform: Path, port: int) -> str:
    entries = defaultdict[str, list[str]](list)
    for number, pin in enumerate([target.cs, target.start, target.reset]):  # as in the bridge
        if pin:
            entries[pin.port].append(f"{pin.number} -> myowire@{number}")
    if target.hz:
        entries["cpu"].append(f"PerformanceInMips: {round(target.hz / 1e6)}")
        entries["nvic"].append(f"systickFrequency: {target.hz}")
    if target.platform == "stm32f4":
        for number in range(1, _STM32F4_TIMERS + 1):
            entries[f"timer{number}"].append(f"frequency: {target.hz}")
    lines = [
        f'using "{platform.as_posix()}"',
        f"myowire: SPI.MyowireBridge @ {target.spi}",
        f"    uart: {target.uart}",
        f"    port: {port}",
        f"    DataReady -> {target.drdy.port}@{target.drdy.number}",
    ]
    for name, attributes in entries.items():
        lines.append(f"{name}:")
        lines += [f"    {attribute}" for attribute in attributes]
    return "\n".join(lines) + "\n"


def _quoted(path: Path) -> str:
    return "@" + path.as_posix().replace(" ", "\\ ")


def _environment(program: Path, folder: Path) -> dict[str, str]:
    environment = os.environ | {
        "TMPDIR": str(folder),
        "XDG_CONFIG_HOME": str(folder),
        "DOTNET_EnableDiagnostics": "0",
    }
    prefix = program.parent.parent
    if (prefix / "libexec/renode-cli").is_dir():  # conda's launcher expects to be activated
        environment |= {"CONDA_PREFIX": str(prefix), "DOTNET_ROOT": str(prefix / "lib/dotnet")}
    return environment
