"""A refined map beside the whole of its finest grid, and single histories of the ready models.

python benchmarks/maps.py [reach] [single]
"""

import sys

import numpy as np
from cases import report, run_sections, seconds

import symbounce
from symbounce.maps.outcomes import outcome_of

AXES = {"g": np.linspace(0.6, 1.2, 5), "m_phi": np.linspace(100, 400, 5)}  # of lisa_reach.py
DOUBLETS = {"m_H": 290, "m_A": 500, "m_Hpm": 505, "m12_squared": 15000}
POINTS = {
    "dark_photon": ({"g": 1, "m_phi": 220, "v": 1000}, 1000),
    "two_doublets": (DOUBLETS | {"tan_beta": 5, "cos_beta_minus_alpha": 0}, 350),
}


def reach():
    solver = symbounce.models.dark_photon().load("c")
    options = {"T_range": (1, 1000), "progress": False}
    plane = symbounce.scan_plane(solver, AXES, {"v": 1000}, levels={"snr": 10}, **options)
    g, m_phi = np.meshgrid(*plane.axes.values(), indexing="ij")
    full = symbounce.scan_histories(solver, {"g": g, "m_phi": m_phi, "v": 1000}, **options)
    outcomes = np.reshape([*map(outcome_of, full.to_dataframe().to_dict("records"))], g.shape)
    seen, found = full.snr > 10, plane.grid("snr") > 10
    yield report("points", f"{len(plane)} of {plane.grid_size}", len(plane) <= plane.grid_size / 5)
    figure = f"{(seen & found).sum()} of {seen.sum()}, and {(found & ~seen).sum()} others"
    yield report("in LISA's reach", figure, (seen == found).all())
    wrong = (outcomes != plane.grid("outcome")).sum()
    yield report("wrong outcomes", f"{wrong} of {g.size}", wrong <= g.size / 1000)


def single():
    for name, (params, top) in POINTS.items():
        model = getattr(symbounce.models, name)()
        times = [
            seconds(lambda s=s, p=params, T=top: symbounce.thermal_history(s, p, T_range=(1, T)), 3)
            for s in (model.load(), model.load("c"))
        ]
        yield report(name, f"{times[0]:.2f} s, or {times[1]:.2f} s compiled", times[1] < times[0])


if __name__ == "__main__":
    sys.exit(run_sections(__doc__, [reach, single]))
