"""The time until a new process can work.

python benchmarks/startup.py [importing] [loading]
"""

import os
import subprocess
import sys
import tempfile

from cases import ROOT, report, run_sections, side_by_side
from release import checkout_of

WITHOUT_CACHE = "3cc6f4e"  # release 0.5.0
LOAD = "import symbounce; symbounce.models.two_doublets().load()"


def process(*words, folder=ROOT, **variables):
    """A function that runs Python on the package in `folder`. It has been run once already."""

    def run():
        command = [sys.executable, *words]
        env = os.environ | variables
        subprocess.run(command, cwd=folder, env=env, check=True, stdout=subprocess.DEVNULL)

    run()
    return run, 1


def importing():
    commands = {
        "import symbounce": ("-c", "import symbounce"),
        "symbounce --help": ("-m", "symbounce", "--help"),
    }
    runs = [process(*words) for words in commands.values()]
    unit, *times = side_by_side(process("-c", "import numpy, scipy.linalg"), *runs)
    for name, taken in zip(commands, times, strict=True):
        label = f"{name} over NumPy and scipy.linalg, at most 1.5"
        yield report(label, f"{taken / unit:.2f}", taken <= 1.5 * unit)


def loading():
    with checkout_of(WITHOUT_CACHE) as release, tempfile.TemporaryDirectory() as cache:
        ours = process("-c", LOAD, SYMBOUNCE_CACHE=cache)
        fast, slow = side_by_side(ours, process("-c", LOAD, folder=release))
    figure = f"{fast:.2f} s, {slow / fast:.1f} times faster"
    yield report("two_doublets in a second process, twice as fast as 0.5", figure, slow >= 2 * fast)


if __name__ == "__main__":
    raise SystemExit(run_sections(__doc__, [importing, loading]))
