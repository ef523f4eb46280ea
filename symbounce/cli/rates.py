"""`symbounce solve --prefactor` and `--lifetime`."""

from argparse import Namespace
from dataclasses import asdict
from types import ModuleType
from typing import Any

from ..rates.fate import Lifetime
from ..rates.lifetime import lifetime
from ..rates.prefactor import Prefactor, prefactor
from ..runtime.api.arguments import SEARCH
from . import gravity

OWNERS = {
    "scale": ("prefactor", "lifetime"),
    "temperature": ("prefactor",),
    "dynamical": ("prefactor",),
    "unit_GeV": ("lifetime",),
}


def dimension(args: Namespace) -> int:
    """Return the dimension of the bounce, and refuse a flag that would have no effect."""
    for name, owners in OWNERS.items():
        is_given = getattr(args, name, None) not in (None, False)
        if is_given and not any(getattr(args, owner) for owner in owners):
            raise ValueError(f"--{name.replace('_', '-')} belongs to --{' or --'.join(owners)}.")
    if args.planck_mass is not None:
        return 4
    if not args.lifetime:
        return 3 if args.dim is None else args.dim
    is_default = (args.method, args.ansatz, args.regions) == ("direct", "refit", None)
    if args.dim not in (None, 4) or not is_default:
        raise ValueError("--lifetime solves with --dim 4, and the default method and ansatz.")
    return 4


def unit(args: Namespace) -> float:
    return 1.0 if args.unit_GeV is None else args.unit_GeV


def find_lifetime(
    solver: ModuleType, params: Any, options: dict[str, Any], args: Namespace
) -> Lifetime:
    true = SEARCH if options["true_vacuum"] is None else options["true_vacuum"]
    arguments: dict[str, Any] = gravity.arguments(options, args) | {"true_vacuum": true}
    return lifetime(solver, params, unit(args), scale=args.scale, **arguments)


def find_prefactor(solver: ModuleType, bounce: Any, args: Namespace) -> Prefactor:
    temperature = args.temperature
    if temperature is not None and temperature not in solver.PARAMETERS:
        try:
            temperature = float(temperature)
        except ValueError:
            raise ValueError(
                f"--temperature takes a number or a parameter's name, not {temperature!r}."
            ) from None
    return prefactor(solver, bounce, args.scale, temperature=temperature, dynamical=args.dynamical)


def record(result: Lifetime | Prefactor) -> dict[str, Any]:
    if isinstance(result, Prefactor):
        return {"prefactor": asdict(result)}
    others = ("bounce", "prefactor", "gravity")  # They have records of their own.
    return {"lifetime": {k: value for k, value in vars(result).items() if k not in others}}
