"""Argument parsing, and the one place where failures become messages and exit codes."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from ..version import __version__
from .words import mended

EXIT_FAILURE, EXIT_USAGE, EXIT_INTERRUPTED = 1, 2, 130
# So that --help is quick, this file imports no numerics. A test compares these with their sources.
READY_MODELS = ("dark_photon", "inert_doublet", "real_singlet", "two_doublets")
PREFACTORS = ("estimate", "determinant")
BACKENDS = ("numpy", "c")
READY = f"or one of {', '.join(READY_MODELS)}"


def _add_model_choice(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--model", metavar="VARIABLE", help="which Model, if the file declares several"
    )


def _add_parameters(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-p", "--param", "--set", dest="params", action="append", default=[], metavar="NAME=VALUE",
        help="a parameter's value; repeat for more",
    )  # fmt: skip


def _add_point(parser: argparse.ArgumentParser) -> None:
    _add_parameters(parser)
    for ours, theirs in (("false", "local"), ("true", "global")):
        parser.add_argument(
            f"--{ours}-vacuum", f"--{theirs}-minimum", nargs="+", action="extend", metavar="X",
            help=f"a rough {ours} vacuum, one number for each field, or "
            "'search' to pass over a declared one",
        )  # fmt: skip


def _add_numerics(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--dim", "--n-dims", type=int, help="3 if thermal (default), 4 for vacuum decay"
    )
    parser.add_argument(
        "--planck-mass", type=float, metavar="M",
        help="include gravity, with this reduced Planck mass in the model's units",
    )  # fmt: skip
    parser.add_argument(
        "--rtol", type=float, default=1e-6, help="relative error of the action (default: 1e-6)"
    )
    parser.add_argument(
        "--method",
        choices=["direct", "semi-analytic"],
        default="direct",
        help="how corrections are solved",
    )
    parser.add_argument(
        "--ansatz", choices=["refit", "paper"], default="refit", help="the starting kink"
    )
    parser.add_argument("--regions", type=int, help="a fixed number of semi-analytic regions")


def _add_table_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-j", "--jobs", type=int, default=1, help="processes (default: 1)")
    parser.add_argument(
        "--chunk-size", type=int, metavar="N", help="rows at a time (default: ten seconds of work)"
    )
    parser.add_argument("--quiet", action="store_true", help="no progress and no summary")
    parser.add_argument("--encoding", help="of POINTS.csv, if it is not Unicode; such as cp1252")
    parser.add_argument(
        "--decimal",
        choices=[".", ","],
        metavar="MARK",
        help="its decimal mark, . or , if that is ambiguous",
    )
    parser.add_argument(
        "--use-defaults",
        action="store_true",
        help="go on even if an unused column is named like an option, or a defaulted parameter",
    )


def _add_history(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", metavar="SOLVER", help=f"a generated module or a model file, {READY}"
    )
    parser.add_argument("points", nargs="?", metavar="POINTS.csv", help="a table, to scan it")
    parser.add_argument("-o", "--output", metavar="OUT.csv", help="that table with results added")
    parser.add_argument(
        "--T-range", nargs=2, type=float, required=True, metavar=("LOW", "HIGH"),
        help="the universe cools from HIGH to LOW",
    )  # fmt: skip
    _add_parameters(parser)
    parser.add_argument("--temperature", default="T", metavar="NAME", help="its name (default: T)")
    parser.add_argument("--g-star", help="a number (default: 106.75), or standard-model")
    parser.add_argument("--g-entropy", help="the same for the entropy (default: as --g-star)")
    parser.add_argument(
        "--wall-speed", default="1", help="in units of c (default: 1), or equilibrium"
    )
    parser.add_argument(
        "--flows", action="store_true", help="compute the fluid around each wall, for the spectrum"
    )
    parser.add_argument(
        "--reheating", action="store_true", help="cool on from the reheated temperature"
    )
    parser.add_argument("--unit-GeV", type=float, default=1.0, help="the model's unit (default: 1)")
    parser.add_argument(
        "--dimensionally-reduced", action="store_true", help="the action already is S3/T"
    )
    parser.add_argument("--rtol", type=float, help="relative error of each action (default: 1e-6)")
    parser.add_argument(
        "--searches", type=int, metavar="N", help="temperatures at which new minima are sought"
    )
    parser.add_argument(
        "--initial-vacuum", nargs="+", action="extend", metavar="X",
        help="where the universe starts, one number for each field (default: the deepest phase)",
    )  # fmt: skip
    parser.add_argument("--prefactor", choices=PREFACTORS, help="of the rate (default: estimate)")
    parser.add_argument("--field-limit", type=float, help="ignore V further out than this")
    parser.add_argument(
        "--per-transition", action="store_true", help="write a row of OUT.csv for each transition"
    )
    parser.add_argument(
        "--json", action="store_true", help="print the history, or the failure, as JSON"
    )
    parser.add_argument("--plot", metavar="PATH", help="draw it into a .png, .pdf or .svg file")
    _add_table_options(parser)


def _add_prefactor(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--prefactor", action="store_true", help="also give the one-loop term")
    parser.add_argument("--scale", type=float, help="its renormalisation scale, for --dim 4")
    parser.add_argument("--temperature", metavar="T", help="for it, a number or a parameter's name")
    parser.add_argument("--dynamical", action="store_true", help="include the dynamical factor")


def _add_lifetime(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--lifetime", action="store_true", help="give the lifetime, from the lowest bounce in d = 4"
    )
    parser.add_argument("--unit-GeV", type=float, help="for that, the model's unit (default: 1)")


def _add_force(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--force", action="store_true", help="overwrite edited or foreign files")


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="symbounce",
        description="Bounce actions for false-vacuum decay, with an error bar or a named failure.",
        epilog="Exit codes: 0 done; 1 no bounce, not converged, or a stale module; 2 bad input.",
    )
    parser.add_argument("--version", action="version", version=f"symbounce {__version__}")
    subparsers = parser.add_subparsers(title="commands", dest="command", required=True)

    def command(name: str, summary: str, example: str) -> argparse.ArgumentParser:
        sub = subparsers.add_parser(
            name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.",
            epilog=f"example:\n  symbounce {name} {example}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )  # fmt: skip
        return sub

    generate = command(
        "generate", "write a model's solver module, or its C header", "model.py -o solver.py"
    )
    generate.add_argument(
        "file", metavar="MODEL.py", help=f"a Python file that declares a Model and is run, {READY}"
    )
    generate.add_argument(
        "-o",
        "--output",
        required=True,
        metavar="PATH",
        help="the module to write, a header such as singlet.h, or - to print the module",
    )
    generate.add_argument(
        "--check", action="store_true", help="write nothing; fail if the module is stale"
    )
    generate.add_argument(
        "--shared-runtime",
        action="store_true",
        help="write a short module, beside one runtime that its folder shares",
    )

    latex = command(
        "latex",
        "export the model and its reduced potential",
        "model.py --standalone -o reduced.tex",
    )
    latex.add_argument(
        "file", metavar="MODEL.py", help=f"a Python file that declares a Model and is run, {READY}"
    )
    latex.add_argument("-o", "--output", metavar="PATH", help="the file to write (default: print)")
    latex.add_argument("--standalone", action="store_true", help="a whole document")
    latex.add_argument(
        "--appendix",
        action="store_true",
        help="the model alone, with its loops and counterterms: it needs no values and no vacua",
    )
    latex.add_argument("--digits", type=int, default=6, help="significant digits (default: 6)")
    latex.add_argument(
        "--keep",
        action="append",
        default=[],
        metavar="NAME",
        help="keep only these parameters as symbols",
    )
    latex.add_argument(
        "--equation", metavar="NAME", help="only this one: E, alpha, phi_m, gradient, hessian, ..."
    )
    latex.add_argument(
        "--symbol", dest="symbols", action="append", default=[], metavar="OLD=NEW",
        help="set a symbol of the model, or one of ours, under another name",
    )  # fmt: skip
    _add_point(latex)

    example = (
        '--potential "(x^2 + y^2)*(1.8*(x-1)^2 + 0.2*(y-1)^2 - d)" --field x --field y -p d=0.4'
    )
    solve = command("solve", "find one bounce", example)
    solve.add_argument(
        "file", nargs="?", metavar="FILE.py", help=f"a model file or a generated module, {READY}"
    )
    solve.add_argument(
        "--potential", metavar="TEXT",
        help="a formula in place of a file: at most 50000 characters, nested 20 deep, with "
        "exponents up to 100",
    )  # fmt: skip
    solve.add_argument(
        "--field",
        nargs="+",
        action="extend",
        default=[],
        metavar="NAME",
        help="a field of --potential",
    )
    solve.add_argument(
        "--kinetic", metavar="TEXT",
        help='its kinetic term: one factor, the diagonal as in "1; r^2", or every entry row by row',
    )  # fmt: skip
    _add_point(solve)
    solve.add_argument(
        "--false-vacuum-at-origin", action="store_true", help="the false vacuum is at zero"
    )
    _add_numerics(solve)
    solve.add_argument(
        "--json", action="store_true", help="print the result, or the failure, as JSON"
    )
    solve.add_argument("--gradient", action="store_true", help="also give dS/dp for each parameter")
    solve.add_argument(
        "--plot", metavar="PATH", help="draw the bounce into a .png, .pdf or .svg file"
    )
    _add_prefactor(solve)
    _add_lifetime(solve)
    solve.add_argument("--profile", metavar="PATH", help="write the profile as CSV")

    scan = command(
        "scan",
        "solve every row of a table; run it again to resume",
        "solver.py points.csv -o out.csv --jobs 4",
    )
    scan.add_argument("file", metavar="SOLVER", help=f"a generated module or a model file, {READY}")
    scan.add_argument("points", metavar="POINTS.csv", help="a table whose header names parameters")
    scan.add_argument(
        "-o",
        "--output",
        required=True,
        metavar="OUT.csv",
        help="the table with results added, or - to print it",
    )
    _add_table_options(scan)
    _add_point(scan)
    _add_numerics(scan)
    _add_lifetime(scan)

    cooling = command(
        "history",
        "follow the universe as it cools, at one point or for a table",
        "model.py --T-range 1 400 --plot history.png",
    )
    _add_history(cooling)

    for sub in (solve, scan, cooling):
        sub.add_argument(
            "--backend", choices=BACKENDS, default=BACKENDS[0],
            help="c compiles the solver on first use, and needs a model (default: numpy)",
        )  # fmt: skip
    for sub in (generate, latex, solve, scan, cooling):
        _add_model_choice(sub)
        _add_force(sub)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    words, notices = mended(sys.argv[1:] if argv is None else argv)
    args = build_parser().parse_args(words)
    if isinstance(sys.stdout, io.TextIOWrapper):  # A name that it cannot show is no failure.
        sys.stdout.reconfigure(errors="backslashreplace")
    for notice in notices:
        print(f"symbounce: {notice}", file=sys.stderr)
    try:
        module = "histories" if args.command == "history" else "commands"
        return getattr(import_module(f".{module}", __package__), args.command)(args)
    except KeyboardInterrupt:
        advice = " Run the same command to resume." if getattr(args, "points", None) else ""
        print(f"symbounce: interrupted.{advice}", file=sys.stderr)
        return EXIT_INTERRUPTED
    except BrokenPipeError:  # The reader has left, so there is no one to tell.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return EXIT_FAILURE
    except Exception as error:  # noqa: BLE001
        from ..compiled.compiler import CompilerError
        from .outputs import print_json

        status = getattr(error, "status", None)
        expected = status or isinstance(
            error, ValueError | TypeError | OSError | ImportError | CompilerError
        )
        message = str(error) if expected else f"{type(error).__name__}: {error}"
        if getattr(args, "json", False):
            print_json({"status": status or "bad_input", "action": None, "message": message})
        print(f"symbounce: {status or 'error'}: {message}", file=sys.stderr)
        return EXIT_FAILURE if status else EXIT_USAGE
