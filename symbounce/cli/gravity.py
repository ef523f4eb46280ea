"""`--planck-mass`, for `symbounce solve` and `symbounce scan`."""

from argparse import Namespace
from typing import Any

from ..gravity.scans import PLANCK_MASS

FLAT_ONLY = ("prefactor", "gradient", "regions")


def check_options(args: Namespace) -> None:
    """Refuse the flags that would have no effect with gravity."""
    if args.dim not in (None, 4) or (args.method, args.ansatz) != ("direct", "refit"):
        raise ValueError("--planck-mass solves with --dim 4, and the default method and ansatz.")
    for name in FLAT_ONLY:
        if getattr(args, name, None):
            raise ValueError(f"--{name} belongs to flat space, and not to --planck-mass.")


def arguments(options: dict[str, Any], args: Namespace) -> dict[str, Any]:
    kept = {name: options[name] for name in ("false_vacuum", "true_vacuum", "rtol")}
    return kept | {PLANCK_MASS: args.planck_mass}
