"""Random points of the ready models, in the ranges where papers look for strong transitions."""

from functools import cache

import numpy as np

import symbounce
from symbounce import models

FIELD_LIMIT = 3000  # GeV. These models are not perturbative much further out.


def _random_singlet(uniform):
    return {
        "m_s": uniform(150, 320),
        "theta": uniform(-0.25, 0.25),
        "a_2": uniform(0.5, 2.8),
        "b_3": uniform(-100, 100),
        "b_4": uniform(0.5, 1.5),
    }


def _random_doublets(uniform):
    m_H, tan_beta = uniform(180, 350), uniform(2, 6)
    m_A = m_H + uniform(100, 260)
    return {
        "m_H": m_H,
        "m_A": m_A,
        "m_Hpm": m_A + uniform(-15, 15),
        "tan_beta": tan_beta,
        "cos_beta_minus_alpha": uniform(-0.03, 0.03),
        "m12_squared": m_H**2 * tan_beta / (1 + tan_beta**2) * uniform(0.9, 1),
    }


def _random_inert(uniform):
    m_A = uniform(200, 400)
    return {
        "m_H": uniform(60, 80),
        "m_A": m_A,
        "m_Hpm": m_A + uniform(0, 20),
        "lambda_2": uniform(0.2, 1.3),
        "lambda_345": uniform(-0.01, 0.01),
    }


def _random_z2_singlet(uniform):
    m_s = uniform(65, 160)
    return {
        "m_s": m_s,
        "theta": 0,
        "a_2": 2 * (m_s / 246) ** 2 + uniform(0, 0.7),
        "b_3": 0,
        "b_4": uniform(0.5, 1.5),
    }


def _random_dark_photon(uniform):
    g = uniform(0.4, 1.2)
    return {"g": g, "v": 100, "m_phi": 100 * g**2 * uniform(0.15, 0.6)}


FAMILIES = {
    "real_singlet": (models.real_singlet, _random_singlet),
    "z2_singlet": (models.real_singlet, _random_z2_singlet),
    "two_doublets": (models.two_doublets, _random_doublets),
    "two_doublets_II": (lambda: models.two_doublets(yukawa_type=2), _random_doublets),
    "inert_doublet": (models.inert_doublet, _random_inert),
    "dark_photon": (models.dark_photon, _random_dark_photon),
}


@cache
def _solver(declare):
    return declare().load()


def random_point(family, seed):
    """A solver and its parameters. A point whose tree is unbounded is drawn again."""
    declare, draw = FAMILIES[family]
    solver = _solver(declare)
    uniform = np.random.default_rng(seed).uniform
    while True:
        params = draw(uniform)
        try:
            solver.couplings(params | {"T": 0})
        except symbounce.UnphysicalPointError:
            continue
        return solver, params
