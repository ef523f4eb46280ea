"""Earlier releases and their modules, to time today's against. Needs the git history."""

import importlib.util
import io
import pickle
import subprocess
import sys
import tarfile
import tempfile
from contextlib import contextmanager
from pathlib import Path

RELEASE = "a69fcf3"  # 0.1.0
ROOT = Path(__file__).parent.parent
GENERATE = """
import pickle, sys, symbounce
assert symbounce.__version__ == "0.1.0"
symbounce.Model(*pickle.load(sys.stdin.buffer)).generate("released.py")
"""


@contextmanager
def checkout_of(commit):
    """A temporary folder that holds the project as it was."""
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True, check=True)
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as tar:
            tar.extractall(folder, filter="data")
        yield folder


def released_module(model):
    """The solver that the release writes for this model's potential, fields and parameters."""
    declaration = pickle.dumps((model.potential, model.fields, model.parameters))
    with checkout_of(RELEASE) as folder:
        subprocess.run([sys.executable, "-c", GENERATE], cwd=folder, input=declaration, check=True)
        spec = importlib.util.spec_from_file_location("released", Path(folder) / "released.py")
        module = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
    return module
