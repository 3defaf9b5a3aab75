"""The ways to build the C library, and programs that were written for 0.1.0."""

import json
import re
import shutil
import tomllib

import pytest

from tests.support.docs import blocks
from tests.support.golden import ROOT
from tests.support.tools import STRICT, run, tool

BOARD = ROOT / "csrc/board"
SOURCES = sorted(BOARD.glob("*.c"))
PC_BOARD = ROOT / "tests/csrc/released/pc_board.c"
M0 = ["-mcpu=cortex-m0plus", "-mthumb", "-Os", "-nostartfiles", "--specs=nano.specs"]
COLLECT = ["-ffunction-sections", "-fdata-sections", "-Wl,--gc-sections"]
USED = "mw_init", "mw_receive", "mw_push", "mw_poll", "mw_mark"


def test_programs_of_0_1_0_build_from_the_two_copied_files(tmp_path):
    """golden_board.c fills the structures by position, which a new field would break."""
    for name in "myowire.c", "myowire.h":
        shutil.copy(BOARD / name, tmp_path)
    for program in PC_BOARD, ROOT / "tests/csrc/golden_board.c":
        flags = ["-std=c99", "-pedantic", *STRICT, "-I."]
        run(tool("cc"), *flags, program, "myowire.c", "-o", "program", cwd=tmp_path)


@pytest.mark.parametrize("page", ["your-board.md", "c-library.md"])
@pytest.mark.parametrize(("language", "standard"), [("c", "c99"), ("c++", "c++11")])
def test_the_snippets_of_the_docs_compile(page, language, standard):
    code = "".join(blocks(page, "c"))
    flags = ["-x", language, f"-std={standard}", "-pedantic", *STRICT, f"-I{BOARD}"]
    assert "&board" in code
    run(tool("clang"), *flags, "-fsyntax-only", "-", input=code)


def flash_bytes(folder, sources, *functions):
    kept = [f"-Wl,-u,{name}" for name in (*USED, *functions)]
    image = folder / "m0.elf"
    run(tool("arm-none-eabi-gcc"), *M0, *COLLECT, *kept, "-Wl,-e,mw_poll", *sources, "-o", image)
    return int(run(tool("arm-none-eabi-size"), image).split()[6])


def test_settings_and_compression_take_flash_only_if_offered(tmp_path):
    run(tool("arm-none-eabi-gcc"), *M0, *COLLECT, *STRICT, "-c", *SOURCES, cwd=tmp_path)
    objects = sorted(tmp_path.glob("*.o"))
    core = flash_bytes(tmp_path, [tmp_path / "myowire.o"])
    settings = flash_bytes(tmp_path, objects, "mw_offer_settings") - core
    compression = flash_bytes(tmp_path, objects, "mw_offer_compression") - core
    print(f"{core} bytes of flash; {settings} more for settings, {compression} for compression")
    assert flash_bytes(tmp_path, objects) == core
    assert 0 < settings < 1000
    assert 0 < compression < 1000


def test_a_sampler_on_another_thread_tears_no_row_and_races_with_nothing(tmp_path):
    sources = ROOT / "tests/csrc/two_cores.c", BOARD / "myowire.c"
    flags = ["-O2", *STRICT, f"-I{BOARD}", "-pthread", "-fsanitize=thread"]
    run(tool("clang"), *flags, *sources, "-o", tmp_path / "race")
    assert int(run(tmp_path / "race")) > 100


def test_the_accesses_that_cores_share_are_fenced_on_arm(tmp_path):
    """A PC keeps stores in order by itself, so the test above can't miss the fences."""
    code = run(tool("arm-none-eabi-gcc"), *M0, "-S", "-o", "-", BOARD / "myowire.c")
    push = code[code.index("\nmw_push:") : code.index(".size\tmw_push")]
    assert push.count("dmb") == 2
    assert code.count("dmb") >= 5


@pytest.mark.parametrize("installed", [False, True], ids=["add_subdirectory", "find_package"])
def test_a_cmake_project_links_it(installed, tmp_path):
    cmake = tool("cmake")
    getting = f"add_subdirectory({BOARD.as_posix()} myowire)"
    if installed:
        run(cmake, "-S", BOARD, "-B", tmp_path / "library")
        run(cmake, "--build", tmp_path / "library")
        run(cmake, "--install", tmp_path / "library", "--prefix", tmp_path / "prefix")
        getting = "find_package(myowire REQUIRED)"
    (tmp_path / "CMakeLists.txt").write_text(f"""
        cmake_minimum_required(VERSION 3.16)
        project(user C)
        {getting}
        add_executable(board {PC_BOARD.as_posix()})
        target_link_libraries(board myowire::myowire)
    """)
    run(cmake, "-S", tmp_path, "-B", tmp_path / "build", f"-DCMAKE_PREFIX_PATH={tmp_path}/prefix")
    run(cmake, "--build", tmp_path / "build")
    assert (tmp_path / "build/board").is_file()


def test_the_manifests_keep_up_with_the_version_and_the_sources():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"][
        "version"
    ]
    assert json.loads((BOARD / "library.json").read_text(encoding="utf-8"))["version"] == version
    assert f"version={version}\n" in (BOARD / "library.properties").read_text(encoding="utf-8")
    listed = re.findall(r"\w+\.c\b", (BOARD / "CMakeLists.txt").read_text(encoding="utf-8"))
    assert listed == [source.name for source in SOURCES]
