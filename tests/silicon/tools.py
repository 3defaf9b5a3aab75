"""Installs the emulated RP2350 and builds MicroPython for it, all under build/silicon/.

`python -m tests.silicon.tools` does whatever is missing. It needs Debian's apt and ARM compiler,
and micromamba. Every version is pinned here.
"""

import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

HOME = Path(__file__).resolve().parents[2] / "build/silicon"
NODE = HOME / "conda/bin/node"
CHIP = HOME / "npm/node_modules/rp2350js"
PYTHON_PACKAGES = HOME / "pypi"
COMPILER = PYTHON_PACKAGES / "mpy_cross/mpy-cross"
IMAGE = HOME / "micropython/firmware.bin"
SYMBOLS = HOME / "micropython/symbols.txt"

CONDA = ["nodejs=26.10.0", "cmake=3.31.6"]
NPM = ["rp2350js@2.0.1"]
PYPI = ["mpy-cross==1.25.0.post2", "littlefs-python==0.19.0"]
# Debian 13 is the first release with an SDK for the RP2350. These are only unpacked.
DEBIAN_RELEASE = "trixie"
MICROPYTHON = "micropython=1.25.0+ds-1"
LIBRARIES = {"pico-sdk": "pico-sdk-source=2.1.1-1", "tinyusb": "tinyusb-source=0.18.0+dfsg-1"}
KEYRING = Path("/usr/share/keyrings/debian-archive-keyring.gpg")

# Debian's source leaves out mbedTLS and micropython-lib, neither of which the firmware uses.
EDITS = {
    "ports/rp2/CMakeLists.txt": {
        "set(MICROPY_SSL_MBEDTLS ON)": "",
        "    mbedtls/mbedtls_port.c\n": "",
        "${MICROPY_TARGET} micropy_lib_mbedtls)": "${MICROPY_TARGET} m)",  # for log2f
        "    -g  # always include debug information in the ELF\n": "",
    },
    "ports/rp2/mpconfigport.h": {
        "#define MICROPY_PY_HASHLIB_SHA1                 (1)": "",
        "#define MICROPY_PY_CRYPTOLIB                    (1)": "",
        "#define MICROPY_SSL_MBEDTLS                     (1)": "",
    },
    # The one file of C++, which nothing calls, would need a library of 300 MB.
    "lib/pico-sdk/src/rp2_common/pico_cxx_options/CMakeLists.txt": {
        "${CMAKE_CURRENT_LIST_DIR}/new_delete.cpp": "",
    },
}

NEEDED = {
    "apt-get": "This target takes its sources from Debian, so it runs on Debian only.",
    "arm-none-eabi-gcc": "Install Debian's gcc-arm-none-eabi and libnewlib-arm-none-eabi.",
    "micromamba": "Put it on the PATH: it is one file, bin/micromamba, in conda-forge's "
    "micromamba package. See https://mamba.readthedocs.io for the ways to install it.",
}


def run(*command, cwd=None, **environment):
    """Runs a command quietly, and ends the program with its output if it fails."""
    path = f"{NODE.parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        [str(part) for part in command],
        cwd=cwd,
        env=os.environ | {"PATH": path} | environment,
        text=True,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
    )
    if done.returncode:
        sys.exit(f"{done.stdout[-5000:]}\n{command[0]} failed.")
    return done.stdout


def install_conda(folder):
    channel = "--override-channels", "--channel", "conda-forge"
    run("micromamba", "create", "--yes", "--prefix", folder, *channel, *CONDA)


def install_npm(folder):
    run("npm", "install", "--prefix", folder, "--no-package-lock", "--ignore-scripts", *NPM)


def install_pypi(folder):
    run(sys.executable, "-m", "pip", "install", "--no-deps", "--target", folder, *PYPI)


def download_sources(folder):
    """Uses the machine's own mirror, with lists of its own, so the machine's apt is untouched."""
    query = "--no-release-info", "--format", "$(REPO_URI) $(RELEASE)", "Created-By: Packages"
    listed = [line.split() for line in run("apt-get", "indextargets", *query).splitlines()]
    mirrors = [uri for uri, *_ in listed if uri.rstrip("/").endswith("/debian")]
    if not mirrors:
        sys.exit("apt has no Debian mirror among its sources.")
    for name in "lists/partial", "cache", "none":
        (folder / name).mkdir(parents=True)
    source = f"[signed-by={KEYRING}] {mirrors[0]} {DEBIAN_RELEASE} main"
    (folder / "sources.list").write_text(f"deb {source}\ndeb-src {source}\n")
    apt = [
        "apt-get",
        f"-oDir::Etc::SourceList={folder}/sources.list",
        f"-oDir::Etc::SourceParts={folder}/none",
        f"-oDir::State::Lists={folder}/lists",
        f"-oDir::Cache={folder}/cache",
    ]
    run(*apt, "update", "--error-on=any")
    run(*apt, "source", "--download-only", MICROPYTHON, cwd=folder)
    run(*apt, "download", *LIBRARIES.values(), cwd=folder)
    shutil.rmtree(folder / "lists")
    shutil.rmtree(folder / "cache")


def unpack_sources(tree):
    downloads = HOME / "debian"
    (archive,) = downloads.glob("micropython_*.orig.tar.xz")
    tree.mkdir(parents=True)
    run("tar", "--extract", "--strip-components=1", "--file", archive, cwd=tree)
    for name in LIBRARIES:
        (package,) = downloads.glob(f"{name}-source_*.deb")
        run("dpkg-deb", "--extract", package, tree / "debs")
        (tree / "debs/usr/src" / name).replace(tree / "lib" / name)
    for name, edits in EDITS.items():
        text = (tree / name).read_text()
        for old, new in edits.items():
            if old not in text:
                sys.exit(f"MicroPython's {name} has no '{old}'.")
            text = text.replace(old, new)
        (tree / name).write_text(text)
    (tree / "ports/rp2/boards/manifest.py").write_text('freeze("$(PORT_DIR)/modules")\n')
    (tree / "lib/micropython-lib/README.md").touch()  # by which the build knows the submodule


def build_micropython(folder):
    tree, build = folder / "source", folder / "build"
    unpack_sources(tree)
    compiler = {"MICROPY_MPYCROSS": str(COMPILER)}
    options = [
        "-DMICROPY_BOARD=RPI_PICO2",
        "-DPICO_NO_PICOTOOL=1",
        "-DPICO_NO_UF2=1",
        "-DPICO_BUILD_DOCS=0",
        f"-DPython3_EXECUTABLE={sys.executable}",
    ]
    run("cmake", "-S", tree / "ports/rp2", "-B", build, *options, **compiler)
    jobs = os.environ.get("CMAKE_BUILD_PARALLEL_LEVEL", os.cpu_count())
    run("cmake", "--build", build, "--parallel", jobs, MAKEFLAGS="", **compiler)
    shutil.copy(build / "firmware.bin", IMAGE)
    SYMBOLS.write_text(run("arm-none-eabi-nm", "--numeric-sort", build / "firmware.elf"))


def make(name, step, pins):
    """Runs a step in a fresh folder, unless it has already succeeded with the same pins."""
    folder, stamp = HOME / name, HOME / f"{name}.done"
    wanted = hashlib.sha256(repr(pins).encode()).hexdigest()
    if stamp.exists() and stamp.read_text() == wanted:
        return
    print(f"Making {folder}", flush=True)
    stamp.unlink(missing_ok=True)
    shutil.rmtree(folder, ignore_errors=True)
    step(folder)
    stamp.write_text(wanted)


def main():
    for program, advice in NEEDED.items():
        if not shutil.which(program):
            sys.exit(f"There is no {program}. {advice}")
    HOME.mkdir(parents=True, exist_ok=True)
    make("conda", install_conda, CONDA)
    make("npm", install_npm, NPM)
    make("pypi", install_pypi, PYPI)
    make("debian", download_sources, [MICROPYTHON, LIBRARIES])
    make("micropython", build_micropython, [MICROPYTHON, LIBRARIES, EDITS])


if __name__ == "__main__":
    main()
