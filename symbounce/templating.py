"""Access to the Jinja templates."""

from functools import cache
from pathlib import Path

import jinja2


@cache
def _environment() -> jinja2.Environment:
    package = Path(__file__).parent
    # A wheel carries the templates inside the package. A checkout has them beside it.
    folder = package / "templates"
    return jinja2.Environment(
        loader=jinja2.FileSystemLoader(folder if folder.is_dir() else package.parent / "templates"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )


def render(template: str, **values: object) -> str:
    return _environment().get_template(template).render(values)


def read_template(name: str) -> str:
    """A file among the templates, as it stands."""
    environment = _environment()
    assert environment.loader is not None
    return environment.loader.get_source(environment, name)[0]
