"""`--planck-mass`, for `symbounce solve` and `symbounce scan`."""

import warnings
from argparse import Namespace
from types import ModuleType
from typing import Any

from ..gravity.bounce import GravitationalBounce, gravitational_bounce
from ..gravity.scans import NUMBERS, PLANCK_MASS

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


def find_bounce(
    solver: ModuleType, params: Any, options: dict[str, Any], args: Namespace
) -> GravitationalBounce:
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # The result says it.
        return gravitational_bounce(solver, params, **arguments(options, args))


def record(bounce: GravitationalBounce) -> dict[str, Any]:
    names = ("kind", *NUMBERS, "coleman_de_luccia_action", PLANCK_MASS, "vacuum_energy")
    return {
        "status": "ok",
        **{name: getattr(bounce, name) for name in (*names, "parameters", "fields")},
        "false_vacuum": bounce.false_vacuum.tolist(),
        "true_vacuum": None if bounce.true_vacuum is None else bounce.true_vacuum.tolist(),
        "centre": bounce.profile[0].tolist(),
        "message": " ".join(bounce.notes),
    }
