"""Break each safeguard in turn, and see that a test notices.

    python benchmarks/mutations.py [WORD ...]

It works on a copy. With words, only the mutations whose file or text holds one of them are tried.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parent.parent
# The quickest and most pointed tests come first.
TESTS = ["safeguards", "linear_algebra", "race", "vacua", "results", "solve_many", "hard_shapes"]
TESTS += ["invariance", "paper_methods", "cusps", "advice", "reference_values"]
THERMAL_TESTS = ["history_scans", "history"]
TIME_LIMIT = 600  # seconds. A mutation that makes the tests hang is noticed too.

MUTATIONS = {
    "corrections/error_bar.py": [
        ("+ self.unfinished ", ""),
        ("+ self.tail ", ""),
        (" + self.rounding", ""),
        ("return self.discretisation + ", "return "),
        ("if code.switches is not None:", "if False:"),
        ("remaining + SAFETY_FACTOR * missed", "remaining"),
        ("+ scale[:, None] * quadrature", ""),
    ],
    "corrections/refinement.py": [
        (" & (moved <= STEADY * bar.energy)", ""),
        ("bar.rounding > ROUNDING_SHARE * rtol", "bar.rounding > np.inf"),
    ],
    "corrections/line_search.py": [
        ("self.allowance - ARMIJO", "self.allowance + ARMIJO"),
        ("np.minimum(1.0, MAX_STEP / step.size)", "np.ones(len(converged))"),
        (" & (self.progress != Progress.STALLED)", ""),
        ("if self.valley and", "if False and"),
    ],
    "corrections/loop.py": [
        (" & (step.size <= SETTLED_STEP)", ""),
        ("settled &= step.damping <= self.options.zero_mode", "pass"),
        ("np.where(is_ordinary, ordinary, in_valley)", "ordinary"),
        ("if self.options.rescale:", "if False:"),
    ],
    "corrections/newton.py": [
        ("if escape.any():", "if False:"),
    ],
    "corrections/damping.py": [("negative <= (schur < 0)", "negative <= 1")],
    "linear/banded.py": [("if batch > 1 and not", "if False and not")],
    "linear/condensed.py": [
        ("negative += np.count_nonzero", "negative += 0 * np.count_nonzero"),
        ("np.isfinite(on_edges[0, 0, 0])", "True"),
    ],
    "linear/bands.py": [("lower[...] = factor", "pass"), ("if self.singular:", "if False:")],
    "mesh/action.py": [
        ("+ _gradient_from_tail", "- _gradient_from_tail"),
    ],
    "pipeline/best.py": [("suspect & ~balances", "suspect & False & ~balances")],
    "pipeline/ladder.py": [
        ("self.best.forget(~stayed | self.best.escaped)", "pass"),
        ("side=-1.0", "side=1.0"),
        ("(heat.floor < self._lowest_bounce())", "False"),
        ("from_hessian=True", "from_hessian=False"),
    ],
    "pipeline/selection.py": [
        ("failed |= ~(best.log_action < LARGEST_LOG_ACTION)", "pass"),
        ("merit[failed] = bound[failed]", "pass"),
        ("if jump := ", "if False and (jump := None) and "),
    ],
    "pipeline/driver.py": [("if looks_aside and", "if False and")],
    "pipeline/race.py": [("side=-1.0", "side=1.0")],
    "pipeline/standings.py": [
        (" - RIDGE_FALL * self.on_ridge", ""),
        ("<= MIRROR_ACCURACY *", "<= 1e9 * MIRROR_ACCURACY *"),
    ],
    "potential/bound.py": [("if self.code.has_cusps:", "if False:")],
    "potential/shifted.py": [("if side.any() else self", "if False else self")],
    "vacua/descent.py": [("if self.watch_barriers:", "if False:")],
    "vacua/downhill.py": [("saddle = leave_saddles &", "saddle = False &")],
    "vacua/stability.py": [(" & (rest.steps <= SLOW_DESCENT)", "")],
    "vacua/false_vacuum.py": [("good = near & are_minima", "good = are_minima")],
    "vacua/routes.py": [("(height + rounding < 0) & elsewhere", "height < 0")],
    "thermal/tracing.py": [
        ("    if far.any():", "    if False:"),
        (" & moved.has_expected_masses()", ""),
    ],
    "thermal/gaps.py": [("if not len(step):", "if True:")],
    "thermal/atlas.py": [("for step in PAST_THE_END:", "for step in PAST_THE_END[:1]:")],
    "thermal/action_curve.py": [("if self.searching or not self.may_search:", "if True:")],
}


def is_noticed(copy, file, old, new):
    package, tests = ("analysis", THERMAL_TESTS) if "thermal/" in file else ("runtime", TESTS)
    path = copy / "symbounce" / package / file
    source = path.read_text()
    if source.count(old) != 1:
        raise SystemExit(f"{file} holds {old!r} {source.count(old)} times. Update this script.")
    path.write_text(source.replace(old, new))
    files = [f"tests/{package}/test_{name}.py" for name in tests]
    command = [sys.executable, "-B", "-m", "pytest", "-qx", *files]
    try:
        done = subprocess.run(
            command, cwd=copy, capture_output=True, timeout=TIME_LIMIT, check=False
        )
    except subprocess.TimeoutExpired:
        return True
    finally:
        path.write_text(source)
    return done.returncode == 1


def main(words):
    chosen = [
        (file, old, new)
        for file, changes in MUTATIONS.items()
        for old, new in changes
        if not words or any(word in file + old for word in words)
    ]
    missed = 0
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder) / "copy"
        shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".*", "__pycache__"))
        first_file, first_text, _ = chosen[0]
        if is_noticed(copy, first_file, first_text, first_text):
            raise SystemExit("The tests fail without any mutation.")
        for file, old, new in chosen:
            noticed = is_noticed(copy, file, old, new)
            missed += not noticed
            print(f"{'ok  ' if noticed else 'MISS'} {file}: {old!r} -> {new!r}", flush=True)
    print(f"{len(chosen) - missed} of {len(chosen)} mutations were noticed")
    return int(missed > 0)


if __name__ == "__main__":
    raise SystemExit(main(sys.argv[1:]))
