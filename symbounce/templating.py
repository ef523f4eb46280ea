"""Access to the Jinja templates."""

from functools import cache
from pathlib import Path

import jinja2

# A wheel carries the templates inside the package. A checkout has them beside it.
_IN_WHEEL = Path(__file__).parent / "templates"
TEMPLATES = _IN_WHEEL if _IN_WHEEL.is_dir() else Path(__file__).parent.parent / "templates"


@cache
def _environment() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )


def render(template: str, **values: object) -> str:
    return _environment().get_template(template).render(values)


def read_template(name: str) -> str:
    """Return a file among the templates as it stands."""
    return (TEMPLATES / name).read_text(encoding="utf-8")
