"""The special functions that SciPy has.

Where the textbook's derivative is 0/0 at some point, the slope here is a form that is not.
"""

from collections.abc import Callable
from typing import Any

import sympy as sp

from .piecewise import pieces
from .rule import Code, Rule, last_argument
from .stand_ins import Seamless

SCIPY_ROUNDINGS = 100  # SciPy documents relative errors up to about 1e-14
# Below this |m|, the slopes of incomplete elliptic integrals come from a series. Both forms then
# give the second derivative to 1e-10.
SMALL_MODULUS = sp.Rational(1, 500)
MODULUS_TERMS = 6
HALF = sp.S.Half
_ORDER_REFUSAL = "its order must be a number"


# Those that C has: in libm, or with so many real arguments in SciPy's Cython interface.
IN_LIBM = ("erf", "erfc")
SCIPY_IN_C = {
    **dict.fromkeys(["erfi", "erfinv", "expi", "ellipk", "ellipe", "spence"], 1),
    **dict.fromkeys(["expn", "jv", "yv", "iv", "kv", "ellipeinc", "ellipkinc", "hyp0f1"], 2),
    "hyp1f1": 3,
    "hyp2f1": 4,
}


def _scipy(template: str) -> Code:
    code = Code(f"scipy.special.{template}", imports=("scipy.special",))
    name = template.partition("(")[0]
    if name in SCIPY_IN_C:
        return code._replace(c=f"sb_scipy_{template.replace('np.', '')}", c_needs_scipy=True)
    return code._replace(c=template) if name in IN_LIBM else code


def _special(function: type, code: str | Callable[..., Any], latex: Any, **more: Any) -> Rule:
    more.setdefault("spellings", (function.__name__,))
    rule_code = (lambda call: _scipy(code)) if isinstance(code, str) else code
    return Rule(function, rule_code, latex, roundings=SCIPY_ROUNDINGS, **more)


def _with_order(function: type, scipy: str, letter: str, **more: Any) -> Rule:
    """f(order, x), for an order that is a number."""
    more.setdefault("refusal", lambda call: "" if call.args[0].is_number else _ORDER_REFUSAL)
    more.setdefault("slope", lambda call, _: call.fdiff(2))
    return _special(
        function,
        lambda call: _scipy(f"{scipy}({_order_text(call.args[0])}, {{0}})"),
        lambda call: f"{letter}_{{{sp.latex(call.args[0])}}}",
        operands=last_argument,
        **more,
    )


def _order_text(order: sp.Expr) -> str:
    return repr(int(order) if order.is_Integer else float(order))


def _whole_order(call: sp.Expr) -> str:
    order = call.args[0]
    return "" if order.is_Integer and order >= 0 else "its order must be a whole number"


def _expint_slope(call: sp.Expr, operand: int) -> sp.Expr:
    order, x = call.args
    return -sp.expint(order - 1, x) if order > 1 else -sp.exp(-x) / x


def _dilogarithm_slope(call: sp.Expr, operand: int) -> sp.Expr:
    """-ln(1 - z) / z. For z = 1 - x the difference is taken on paper, as 1 - x may round to 1."""
    z = call.args[1]
    from_one = sp.Add(1, *(-term for term in sp.Add.make_args(z)))
    return Seamless(sp.hyper([1, 1], [2], z), sp.Lt(z, HALF, evaluate=False), -sp.log(from_one) / z)


def _hypergeometric_code(call: sp.Expr) -> Code:
    orders = ", ".join(_order_text(order) for order in (*call.ap, *call.bq))
    return _scipy(f"hyp{len(call.ap)}f{len(call.bq)}({orders}, {{0}})")


def _hypergeometric_refusal(call: sp.Expr) -> str:
    if not all(order.is_number for order in (*call.ap, *call.bq)):
        return "its orders must be numbers"
    return "" if len(call.ap) <= 2 and len(call.bq) == 1 else "SciPy has only 0F1, 1F1 and 2F1"


def _elliptic_e_code(call: sp.Expr) -> Code:
    return _scipy("ellipe({0})" if len(call.args) == 1 else "ellipeinc({0}, {1})")


def _elliptic_e_slope(call: sp.Expr, operand: int) -> sp.Expr:
    if len(call.args) == 1:
        return -sp.pi / 8 * sp.hyper([HALF, 3 * HALF], [2], call.args[0])
    return _incomplete_slope(call, operand, HALF)


def _incomplete_slope(call: sp.Expr, operand: int, power: sp.Expr) -> sp.Expr:
    """Of the integral of (1 - m sin^2 t)^power from 0 to the angle."""
    if operand == 0:
        return call.fdiff(1)
    angle, m = call.args
    moment = angle  # the integral of sin^(2k) t
    series = sp.S.Zero
    for k in range(1, MODULUS_TERMS + 1):
        moment = ((2 * k - 1) * moment - sp.sin(angle) ** (2 * k - 1) * sp.cos(angle)) / (2 * k)
        series += k * sp.binomial(power, k) * (-1) ** k * m ** (k - 1) * moment
    small = sp.Lt(m**2, SMALL_MODULUS**2, evaluate=False)
    return pieces([(series, small), (call.fdiff(2), sp.true)])


def _where_positive(template: str) -> Callable[[sp.Expr], Code]:
    """For a function that is complex below zero, where SciPy returns its real part."""
    code = f"np.where({{0}} >= 0, scipy.special.{template}, np.nan)"
    return lambda call: Code(code, imports=("scipy.special",))


def _sinc(call: sp.Expr) -> sp.Expr:
    return sp.hyper([], [3 * HALF], -(call.args[0] ** 2) / 4)


# For a function of order one between its zeros.
_WAVY: dict[str, Any] = {"absolute_roundings": lambda call: sp.Integer(SCIPY_ROUNDINGS)}

RULES = (
    _special(sp.erf, "erf({0})", r"\operatorname{erf}"),
    _special(sp.erfc, "erfc({0})", r"\operatorname{erfc}"),
    _special(sp.erfi, "erfi({0})", r"\operatorname{erfi}"),
    _special(sp.erfinv, "erfinv({0})", r"\operatorname{erf}^{-1}"),
    _special(sp.fresnels, "fresnel({0})[0]", "S"),
    _special(sp.fresnelc, "fresnel({0})[1]", "C"),
    _special(sp.Ei, "expi({0})", r"\operatorname{Ei}"),
    _with_order(sp.expint, "expn", "E", refusal=_whole_order, slope=_expint_slope),
    _special(sp.li, "expi(np.log({0}))", r"\operatorname{li}"),
    _special(sp.Si, "sici({0})[0]", r"\operatorname{Si}", slope=lambda call, _: _sinc(call)),
    _special(sp.Ci, _where_positive("sici({0})[1]"), r"\operatorname{Ci}", **_WAVY),
    _special(
        sp.sinc,
        lambda call: Code("np.sinc({0} / np.pi)", c="({0} == 0 ? 1.0 : sin({0}) / {0})"),
        r"\operatorname{sinc}",
        slope=lambda call, _: -call.args[0] / 3 * sp.hyper([], [5 * HALF], _sinc(call).argument),
        **_WAVY,
    ),
    _special(sp.gamma, "gamma({0})", r"\Gamma"),
    _special(sp.loggamma, _where_positive("gammaln({0})"), r"\ln\Gamma", **_WAVY),
    _with_order(sp.polygamma, "polygamma", r"\psi", refusal=_whole_order),
    _special(sp.beta, "beta({0}, {1})", r"\mathrm{B}"),
    _with_order(sp.besselj, "jv", "J", **_WAVY),
    _with_order(sp.bessely, "yv", "Y", **_WAVY),
    _with_order(sp.besseli, "iv", "I"),
    _with_order(sp.besselk, "kv", "K"),
    _special(sp.airyai, "airy({0})[0]", r"\operatorname{Ai}"),
    _special(sp.airyaiprime, "airy({0})[1]", r"\operatorname{Ai}'"),
    _special(sp.airybi, "airy({0})[2]", r"\operatorname{Bi}"),
    _special(sp.airybiprime, "airy({0})[3]", r"\operatorname{Bi}'"),
    _special(
        sp.elliptic_k,
        "ellipk({0})",
        "K",
        slope=lambda call, _: sp.pi / 8 * sp.hyper([3 * HALF, 3 * HALF], [2], call.args[0]),
    ),
    _special(sp.elliptic_e, _elliptic_e_code, "E", slope=_elliptic_e_slope),
    _special(
        sp.elliptic_f,
        "ellipkinc({0}, {1})",
        "F",
        slope=lambda call, operand: _incomplete_slope(call, operand, -HALF),
    ),
    _special(
        sp.polylog,
        lambda call: Code(
            "dilogarithm({0})",
            helpers=("dilogarithm.dilogarithm",),
            c="sb_dilogarithm({0})",
            c_needs_scipy=True,
        ),
        r"\operatorname{Li}_{2}",
        operands=last_argument,
        slope=_dilogarithm_slope,
        refusal=lambda call: "" if call.args[0] == 2 else "SciPy has only the order 2",
    ),
    _special(
        sp.LambertW,
        lambda call: Code(
            "np.where({0} * np.e >= -1, scipy.special.lambertw({0}).real, np.nan)",
            imports=("scipy.special",),
        ),
        "W",
        slope=lambda call, _: sp.exp(-call) / (1 + call),
        refusal=lambda call: "" if len(call.args) == 1 else "it must be the principal branch",
    ),
    _special(
        sp.hyper,
        _hypergeometric_code,
        "",
        spellings=(),
        operands=last_argument,
        slope=lambda call, _: call.fdiff(3),
        refusal=_hypergeometric_refusal,
    ),
)
