"""The command `symbounce vacua`."""

from argparse import Namespace
from pathlib import Path

from ..history.cooling.summary import plain
from ..report.vacua import plot_vacua
from ..stationary.points import stationary_points
from . import outputs
from .inputs import parameter_options, solver_of_point

# The attributes of the result that --json prints beside the points.
SUMMARY = ("fields", "complete", "bounded", "falling_direction", "roots", "bound", "doubt")


def vacua(args: Namespace) -> int:
    if args.plot:
        outputs.check_plot(Path(args.plot), args.force)
    found = stationary_points(solver_of_point(args), parameter_options(args))
    if args.plot:
        outputs.write_panels(Path(args.plot), [(plot_vacua, found)])
    if args.json:
        summary = {name: getattr(found, name) for name in SUMMARY}
        points = [one._asdict() | {"kind": one.kind} for one in found]
        outputs.print_json(plain({"status": "ok", **summary, "points": points}))
    else:
        print(found)
    return 0
