"""Runs under Wine: copies the given files' folders under a foreign name, and reads each file there.

It prints how many files gave the same recording as in their own place, and raises otherwise.
"""

import shutil
import sys
import warnings
from pathlib import Path

import numpy as np

import myowire
from myowire.base.errors import InputError

FOREIGN = Path("Müller 筋電図")  # with letters inside the code page, and outside it


def main(files):
    warnings.simplefilter("ignore")
    same = 0
    for path in files:
        try:
            expected = myowire.read(path)
        except InputError:  # it needs an option, or isn't a recording
            continue
        copies = FOREIGN / path.parent.name
        if not copies.exists():
            copies.mkdir(parents=True)
            for file in filter(Path.is_file, path.parent.iterdir()):  # some formats are several
                shutil.copyfile(file, copies / file.name)
        np.testing.assert_array_equal(myowire.read(copies / path.name).data, expected.data)
        same += 1
    shutil.rmtree(FOREIGN)  # Windows refuses this while a reader still holds a file open
    print(same)


if __name__ == "__main__":
    main(map(Path, sys.argv[1:]))
