"""A transition's temperatures from dense direct solves, with none of the history's own machinery.

The history only says where to look. Benchmarks use this too.
"""

import numpy as np
from scipy.integrate import cumulative_simpson
from scipy.interpolate import make_interp_spline
from scipy.optimize import brentq

PLANCK_MASS = 2.435323e18
SOLVES = 21
RTOLS = (1e-7, 1e-6, 1e-5, 1e-4)  # rounding forbids the first ones in a weak transition
EFOLDS = 24  # of the rate, above the first milestone


def _minimum(solver, params, phase, T):
    return solver.polish_vacuum(phase(np.clip(T, *phase.T_range)), params | {"T": T})


def critical_temperature(solver, params, transition):
    false, true = transition.false_phase, transition.true_phase
    if transition.order == 2:
        symmetric = min(false, true, key=lambda one: np.count_nonzero(one(transition.Tc).round(3)))
        zero = symmetric(transition.Tc).round(3) == 0

        def lightest(T):
            point = symmetric(transition.Tc) * ~zero
            for _ in range(5):
                slope = solver.gradient(point, params | {"T": T})
                curvature = solver.hessian(point, params | {"T": T})
                point[~zero] -= np.linalg.solve(curvature[~zero][:, ~zero], slope[~zero])
            return np.linalg.eigvalsh(curvature)[0]

        return brentq(lightest, *transition.Tc * np.array([1 - 1e-5, 1 + 1e-5]), xtol=1e-13)
    sides = np.array([false(transition.Tc * (1 + 1e-10)), true(transition.Tc * (1 - 1e-10))])

    def depth(T):
        at = params | {"T": T}
        upper, lower = (solver.polish_vacuum(side, at).point for side in sides)
        return solver.potential(upper, at) - solver.potential(lower, at)

    return brentq(depth, *transition.Tc * np.array([1 - 1e-6, 1 + 1e-6]), xtol=1e-13)


def _actions(solver, params, T, false, true):
    action = np.full(len(T), np.nan)
    for rtol in RTOLS:
        if (rows := np.isnan(action)).any():
            found = solver.solve_many(params | {"T": T[rows]}, false[rows], true[rows], rtol=rtol)
            action[rows] = found.action
    return action / T


def milestones(solver, params, transition, g_star=106.75):
    """By name, for walls at the speed of light. NaN for one that is not reached."""
    first = transition.nucleation or transition.percolation
    last = transition.completion or transition.percolation or first
    ceiling = transition.metastable_range[1]
    # Nearer to Tc the action grows faster than its slope says, so the rate is smaller still.
    reach = (1 - (1 + EFOLDS / first.action_over_T) ** -0.5) * np.log(ceiling / first.T)
    if first.beta_over_H < 10 * EFOLDS:
        reach = 0.9 * np.log(ceiling / first.T)
    top = first.T * np.exp(max(reach, min(EFOLDS / abs(first.beta_over_H), 2 * reach)))
    bottom = max(last.T * (last.T / top) ** 0.02, transition.metastable_range[0])
    T = np.geomspace(top, bottom, SOLVES)
    false = transition.false_phase(T)
    true = transition.true_phase(T)
    true = true * np.sign(first.true_vacuum * transition.true_phase(first.T) + 1e-30)
    action = _actions(solver, params, T, false, true)
    depth = [
        solver.potential(upper, params | {"T": one}) - solver.potential(lower, params | {"T": one})
        for one, upper, lower in zip(T, false, true, strict=True)
    ]
    # The scale factor is a = top / T.
    known = np.log(top / T)
    log_a = np.linspace(0, known[-1], 20_001)
    T = top * np.exp(-log_a)
    action = np.exp(make_interp_spline(known, np.log(action), 5)(log_a))
    energy = np.pi**2 / 30 * g_star * T**4 + make_interp_spline(known, depth, 5)(log_a)
    hubble = np.sqrt(energy / 3) / PLANCK_MASS
    rate = T**4 * (action / (2 * np.pi)) ** 1.5 * np.exp(-action)

    def running(integrand):
        return cumulative_simpson(integrand, x=log_a, initial=0)

    count = running(rate / hubble**4)
    conformal_time = running(np.exp(-log_a) / hubble)
    conformal_time -= conformal_time[-1]
    born = rate * np.exp(3 * log_a) / hubble
    binomial = zip((1, -3, 3, -1), range(4), strict=True)
    cubes = (c * conformal_time ** (3 - k) * running(born * conformal_time**k) for c, k in binomial)
    filled = 4 * np.pi / 3 * sum(cubes)

    def temperature(integral, mark):
        late = integral > 1e-3 * mark
        if not late.any():
            return np.nan
        return np.interp(np.log(mark), np.log(integral[late]), T[late], right=np.nan)

    return {
        "nucleation": temperature(count, 1),
        "percolation": temperature(filled, -np.log(0.71)),
        "completion": temperature(filled, -np.log(0.01)),
    }


def shares_of_error_bars(solver, params, history):
    """For each temperature of a history, its distance from the direct one over its error bar."""
    shares = {}
    for index, transition in enumerate(history.transitions):
        if np.isfinite(transition.Tc):
            exact = critical_temperature(solver, params, transition)
            shares[index, "Tc"] = abs(transition.Tc - exact) / transition.Tc_error
        is_step = transition.false_phase is transition.true_phase
        if (transition.nucleation or transition.percolation) and not is_step:
            for name, exact in milestones(solver, params, transition).items():
                if at := getattr(transition, name):
                    shares[index, name] = abs(at.T - exact) / at.T_error
    return shares
