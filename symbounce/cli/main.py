"""The one place where failures become messages and exit codes."""

import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from .parser import build_parser
from .words import mended

EXIT_FAILURE, EXIT_USAGE, EXIT_INTERRUPTED = 1, 2, 130


def main(argv: Sequence[str] | None = None) -> int:
    words, notices = mended(sys.argv[1:] if argv is None else argv)
    args = build_parser().parse_args(words)
    if isinstance(sys.stdout, io.TextIOWrapper):  # A name that it cannot show is no failure.
        sys.stdout.reconfigure(errors="backslashreplace")
    for notice in notices:
        print(f"symbounce: {notice}", file=sys.stderr)
    try:
        module = {"history": "histories", "vacua": "vacua"}.get(args.command, "commands")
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
