"""Runs each page's `sh` and `python` blocks, in order, in a folder of its own.

A `console` block needs hardware or installs something, and isn't run.
"""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[2]


def main():
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]:
        blocks = re.findall(r"(?ms)^```(sh|python)\n(.*?)^```", page.read_text())
        print(f"{page.name}: {len(blocks)} blocks", flush=True)
        with tempfile.TemporaryDirectory() as folder:
            for name in "examples", "csrc":
                Path(folder, name).symlink_to(ROOT / name)
            for language, code in blocks:
                program = ["bash", "-ec"] if language == "sh" else [sys.executable, "-c"]
                done = subprocess.run(
                    [*program, code],
                    cwd=folder,
                    env=os.environ | {"PATH": path},
                    capture_output=True,
                    text=True,
                    timeout=600,
                )
                if done.returncode:
                    sys.exit(f"{code}\n{done.stdout}{done.stderr}")


if __name__ == "__main__":
    main()
