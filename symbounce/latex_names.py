"""Users' names and text in LaTeX. Nothing they contain can run as a command."""

import re
import unicodedata
from collections.abc import Iterable

_GREEK_NAMES = """alpha beta gamma delta epsilon varepsilon zeta eta theta vartheta iota kappa
lambda mu nu xi pi rho varrho sigma tau upsilon phi varphi chi psi omega Gamma Delta Theta Lambda
Xi Pi Sigma Upsilon Phi Psi Omega ell hbar"""
GREEK = frozenset(_GREEK_NAMES.split())
_VARIANTS = {
    "\u03c6": "varphi",
    "\u03d5": "phi",
    "\u03b5": "varepsilon",
    "\u03f5": "epsilon",
    "\xb5": "mu",
}
_ESCAPES = {character: "\\" + character for character in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}
# What a Python name spells out, such as m12_squared or tan_beta, and how papers write it.
_IN_WORDS = (
    (r"(?<=\w)_squared$", "^2"),
    (r"^(?=tan_|cos_|sin_)(\w)\w\w_(alpha|beta|theta)$", r"\1_\2"),
    (r"^(?=tan_|cos_|sin_)(\w)\w\w_(alpha|beta)_minus_(alpha|beta)$", r"\1_{\\\2-\\\3}"),
)
_WORD = r"\\?[A-Za-z]+"
_SCRIPT = re.compile(r"([_^])(?:\{([A-Za-z0-9\\, +-]+)\}|(\\?[A-Za-z0-9]+))")
_NAME = re.compile(
    rf"(?:\\(?P<accent>bar|hat|tilde|mathrm|mathcal)\{{(?P<inner>{_WORD})\}}|(?P<word>{_WORD}) ?)"
    rf"(?P<primes>'*)(?P<digits>\d*)(?P<scripts>(?:{_SCRIPT.pattern})*)",
    re.ASCII,
)


def _greek_letter(character: str) -> str | None:
    words = unicodedata.name(character, "").split()
    if character in _VARIANTS or words[:1] != ["GREEK"]:
        return _VARIANTS.get(character)
    letter = words[-1].lower().replace("lamda", "lambda")
    letter = letter.capitalize() if "CAPITAL" in words else letter
    return letter if letter in GREEK else None


def latex_text(text: str) -> str:
    """`text` for pdflatex's text mode. Characters that it has no glyph for appear by number."""

    def escaped(character: str) -> str:
        if " " <= character <= "~":
            return _ESCAPES.get(character, character)
        if letter := _greek_letter(character):
            return rf"\ensuremath{{\{letter}}}"
        accented = "\xc0" <= character <= "\xff" and unicodedata.decomposition(character)
        return character if accented else f"(U+{ord(character):04X})"

    return "".join(map(escaped, text))


def math_name(name: str) -> str | None:
    """A name such as lambda_hs, x1, m_{H}^2 or \\tilde{g} as mathematics; None for any other."""
    for words, short in _IN_WORDS:
        name = re.sub(words, short, name)
    name = re.sub(r"\[(\d+(?:, \d+)*)\]$", lambda index: f"_{{{index[1].replace(' ', '')}}}", name)
    spelled = "".join(f"\\{letter} " if (letter := _greek_letter(c)) else c for c in name)
    match = _NAME.fullmatch(re.sub(r" (?=[_^}']|$)", "", spelled))
    if not match or (" " in name and "{" not in name):
        return None
    if any(
        command not in GREEK
        for command in re.findall(r"\\([A-Za-z]*)", spelled)[bool(match["accent"]) :]
    ):
        return None

    def word(text: str) -> str:
        if text == "Hpm":
            return r"H^{\pm}"
        return "\\" + text if text in GREEK else text

    base = word(match["inner"] or match["word"])
    if match["accent"]:
        base = rf"\{match['accent']}{{{base}}}"
    elif len(base) > 1 and base[0] != "\\":
        base = rf"\mathit{{{base}}}"
    scripts = {"_": [match["digits"]] if match["digits"] else [], "^": []}
    for mark, braced, bare in _SCRIPT.findall(match["scripts"]):
        scripts[mark].append(word(braced or bare))
    if match["primes"]:
        scripts["^"].insert(0, r"\prime " * len(match["primes"]))
    return base + "".join(
        f"{mark}{{{','.join(parts)}}}" for mark, parts in scripts.items() if parts
    )


def latex_names(names: Iterable[str]) -> dict[str, str]:
    """Distinct LaTeX for each name. One that would look like an earlier one is set as text."""
    table: dict[str, str] = {}
    used = set()
    for name in names:
        math = math_name(name)
        table[name] = math if math and math not in used else rf"\text{{{latex_text(name)}}}"
        used.add(table[name])
    return table
