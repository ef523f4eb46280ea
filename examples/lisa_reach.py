"""From a ready model to a paper: a map of LISA's reach, a spectrum and an appendix."""

from pathlib import Path

import numpy as np

import symbounce

out = Path("figures")
out.mkdir(exist_ok=True)
model = symbounce.models.dark_photon()
solver = model.load(backend="c")

axes = {"g": np.linspace(0.6, 1.2, 5), "m_phi": np.linspace(100, 400, 5)}
plane = symbounce.scan_plane(
    solver, axes, {"v": 1000}, levels={"snr": 10}, T_range=(1, 1000), journal=out / "reach.journal"
)
symbounce.plot_scan(plane).figure.savefig(out / "reach.png", dpi=150)
seen = np.flatnonzero((plane.outcome == "completes") & (plane.snr > 10))
print(plane)
print(f"LISA sees {len(seen)} of them.")

by_snr = seen[np.argsort(plane.snr[seen])]
faint, loud = (
    symbounce.thermal_history(
        solver, {name: plane[name][row] for name in plane.parameters}, T_range=(1, 1000)
    )
    for row in by_snr[[0, -1]]
)
symbounce.plot_spectrum(faint).figure.savefig(out / "spectrum.png", dpi=150)
(out / "appendix.tex").write_text(model.latex(standalone=True))
(out / "benchmarks.tex").write_text(symbounce.benchmark_table([faint, loud], standalone=True))
