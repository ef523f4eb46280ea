"""Thermal models as CosmoTransitions' generic_potential takes them."""

import contextlib
import io

import numpy as np
from cosmoTransitions.generic_potential import generic_potential


def quietly(function, *arguments, **options):
    with contextlib.redirect_stdout(io.StringIO()), np.errstate(all="ignore"):
        return function(*arguments, **options)


class TwoScalars(generic_potential):
    """The model of examples/two_scalars.py."""

    def init(self, defaults):
        self.Ndim = 2
        self.p = {name: float(value) for name, value in defaults.items()}
        self.renormScaleSq = self.p["mu"] ** 2

    def forbidPhaseCrit(self, X):
        return (np.array([X])[..., 0] < -5.0).any()

    def approxZeroTMin(self):
        return [self.p["v"] * np.array([1.0, sign]) for sign in (1, -1)]

    def V0(self, X):
        p, (x, y) = self.p, np.moveaxis(np.asarray(X), -1, 0)
        wells = (
            p["lambda_1"] * (x * x - p["v"] ** 2) ** 2 + p["lambda_2"] * (y * y - p["v"] ** 2) ** 2
        )
        return wells / 4 - p["m^2"] * x * y

    def boson_massSq(self, X, T):
        p, (x, y) = self.p, np.moveaxis(np.asarray(X), -1, 0)
        a, c = p["lambda_1"] * (3 * x * x - p["v"] ** 2), p["lambda_2"] * (3 * y * y - p["v"] ** 2)
        split = np.hypot((a - c) / 2, p["m^2"])
        heavy = p["Y_1"] * (x * x + y * y) + p["Y_2"] * x * y
        masses = np.stack([(a + c) / 2 + split, (a + c) / 2 - split, heavy], axis=-1)
        return masses, np.array([1, 1, 30]), np.full(3, 1.5)


class Singlet(generic_potential):
    """The Z2 singlet at high temperature."""

    def init(self, params):
        self.Ndim = 2
        self.p = params
        self.Tmax = 400.0

    def forbidPhaseCrit(self, X):
        return (np.array([X]) < -5.0).any()

    def approxZeroTMin(self):
        p = self.p
        return [
            np.array([(p["mh2"] / p["lh"]) ** 0.5, 0]),
            np.array([0, (abs(p["ms2"]) / p["ls"]) ** 0.5]),
        ]

    def V0(self, X):
        p, (h2, s2) = self.p, np.moveaxis(np.asarray(X) ** 2, -1, 0)
        quartic = p["lh"] * h2 * h2 + p["ls"] * s2 * s2 + p["lm"] * h2 * s2
        return (p["ms2"] * s2 - p["mh2"] * h2) / 2 + quartic / 4

    def V1T_from_X(self, X, T, include_radiation=True):
        h2, s2 = np.moveaxis(np.asarray(X) ** 2, -1, 0)
        return (self.p["ch"] * h2 + self.p["cs"] * s2) * np.asarray(T) ** 2 / 2

    def Vtot(self, X, T, include_radiation=True):
        return self.V0(X) + self.V1T_from_X(X, T)
