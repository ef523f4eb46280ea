"""Files that the commands write. Each kind knows its own, and overwrites no other."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from ..analysis.plots import MATPLOTLIB_MISSING, plot_path, plot_profile, plot_reduced_potential
from ..codegen.staleness import sealed
from ..files import write_atomically
from ..reduction.export import LATEX_MARK
from ..runtime.api.bounce import Bounce

PLOT_MARK = "Drawn by symbounce"
PLOT_CREATOR_KEY = {".png": "Software", ".pdf": "Creator", ".svg": "Creator"}
_PLAIN_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eEdD][+-]?\d+)?|[+-](inf)?")


def csv_text(rows: Iterable[Sequence[str]]) -> str:
    """CSV in which a cell that a spreadsheet would run as a formula gets a leading apostrophe."""

    def inert(cell: str) -> str:
        formula = cell.lstrip().startswith(("=", "+", "-", "@")) and not _PLAIN_NUMBER.fullmatch(
            cell
        )
        return f"'{cell}" if formula else cell

    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(map(inert, row) for row in rows)
    return buffer.getvalue()


def refuse_foreign(path: Path, is_ours: Callable[[bytes], bool], force: bool) -> None:
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder. Name a file to write.")
    if path.exists() and not path.is_file():
        raise FileExistsError(f"{path} is not a regular file. Name a file to write.")
    if path.exists() and not force and (content := path.read_bytes()) and not is_ours(content):
        raise FileExistsError(
            f"{path} exists, and was edited or not written by this command. "
            "Choose another path, or pass --force."
        )


def write_latex(path: Path, text: str, force: bool) -> None:
    def is_ours(content: bytes) -> bool:
        found = content.decode(errors="replace")
        return found.startswith(LATEX_MARK) and "% Checksum: " in found and sealed(found) == found

    refuse_foreign(path, is_ours, force)
    write_atomically(path, sealed(text.replace("\n", "\n% Checksum: unsealed\n", 1)).encode())


def is_profile(content: bytes) -> bool:
    """Whether this is a header that starts with rho, then floats as we print them, from rho = 0."""
    try:
        header, *rows = csv.reader(io.StringIO(content.decode()))
        exact = all(repr(float(cell)) == cell for row in rows for cell in row)
        return header[0] == "rho" and len(rows) > 20 and rows[0][0] == "0.0" and exact
    except (ValueError, IndexError, csv.Error):
        return False


def write_profile(path: Path, bounce: Bounce) -> None:
    points = zip(bounce.rho.tolist(), bounce.profile.tolist(), strict=True)
    rows = [["rho", *bounce.fields], *([*map(repr, (rho, *phi))] for rho, phi in points)]
    write_atomically(path, csv_text(rows).encode())


def check_plot(path: Path, force: bool) -> None:
    if path.suffix.lower() not in PLOT_CREATOR_KEY:
        raise ValueError(
            f"--plot must end in one of {', '.join(PLOT_CREATOR_KEY)}, not {path.name!r}."
        )
    refuse_foreign(path, lambda content: PLOT_MARK.encode() in content, force)


def write_plot(path: Path, bounce: Bounce) -> None:
    try:
        from matplotlib.figure import Figure
    except ImportError as error:
        raise ImportError(MATPLOTLIB_MISSING) from error
    figure = Figure(figsize=(10, 4), layout="constrained")
    left, right = figure.subplots(1, 2)
    plot_profile(bounce, left)
    (plot_path if len(bounce.fields) > 1 else plot_reduced_potential)(bounce, right)
    buffer, suffix = io.BytesIO(), path.suffix.lower()
    figure.savefig(
        buffer, format=suffix[1:], dpi=150, metadata={PLOT_CREATOR_KEY[suffix]: PLOT_MARK}
    )
    write_atomically(path, buffer.getvalue())
