"""Builds the sdist, and from it a wheel for each system, into dist/. It runs on Linux.

    python packaging/wheels.py [PLATFORM...]

setup.py does the compiling. Each system's Python, for its headers, comes from conda-forge.
"""

import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from build import ProjectBuilder
from pyproject_hooks import quiet_subprocess_runner

ROOT = Path(__file__).resolve().parents[1]
DIST = ROOT / "dist"
PYTHONS = ROOT / "build/pythons"
OLDEST_PYTHON = "3.11"
CONDA_PLATFORMS = {
    "win_amd64": "win-64",
    "manylinux_2_17_x86_64": "linux-64",
    "manylinux_2_17_aarch64": "linux-aarch64",
    "macosx_11_0_arm64": "osx-arm64",
}


def fetch_python(platform: str) -> Path:
    """Return the folder of a Python for this platform, which is downloaded once."""
    prefix = PYTHONS / platform
    done = prefix / ".complete"
    if not done.exists():
        if not shutil.which("micromamba"):
            sys.exit("The other systems' Pythons come from conda-forge. Install micromamba.")
        shutil.rmtree(prefix, ignore_errors=True)
        command = ["micromamba", "create", "--yes", "--quiet", "--always-copy"]
        command += ["--root-prefix", str(PYTHONS / "mamba"), "--prefix", str(prefix)]
        command += ["--platform", CONDA_PLATFORMS[platform]]
        command += ["--override-channels", "--channel", "conda-forge", f"python={OLDEST_PYTHON}"]
        subprocess.run(command, check=True)
        done.touch()
    return prefix


def build_wheel(sdist: Path, platform: str) -> None:
    """Build in a fresh copy of the sdist, so that nothing stale or unlisted gets in."""
    target = {"MYOWIRE_TARGET": platform, "MYOWIRE_TARGET_PYTHON": str(fetch_python(platform))}
    for old in DIST.glob(f"myowire-*-{platform}.whl"):
        old.unlink()
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(sdist) as archive:
            archive.extractall(folder, filter="data")
        (source,) = Path(folder).iterdir()
        command = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", DIST]
        done = subprocess.run([*command, source], env=os.environ | target, capture_output=True)
    if done.returncode:
        sys.exit(done.stderr.decode(errors="replace"))
    print(*DIST.glob(f"myowire-*-{platform}.whl"), flush=True)


def main(platforms: list[str]) -> None:
    """Build for these platforms, or for all."""
    if unknown := set(platforms) - set(CONDA_PLATFORMS):
        sys.exit(f"The platforms are {', '.join(CONDA_PLATFORMS)}, not {', '.join(unknown)}.")
    sdist = ProjectBuilder(ROOT, runner=quiet_subprocess_runner).build("sdist", DIST)
    for platform in platforms or CONDA_PLATFORMS:
        build_wheel(Path(sdist), platform)


if __name__ == "__main__":
    main(sys.argv[1:])
