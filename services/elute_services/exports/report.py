"""A run's report: one HTML file that needs nothing else, and prints."""

import base64
import hashlib
from collections.abc import Mapping
from functools import cache
from importlib.resources import files

import jinja2

from elute.outcome import Array
from elute.runs import Run
from elute_services.exports.kinds import EXPORTED_KINDS
from elute_services.exports.kinds.declaration import LEAST_SHOWN
from elute_services.exports.kinds.hplc import peak_of_spectrum_nm
from elute_services.exports.sheets import writable
from elute_services.exports.subject import Subject, moment
from elute_services.figures import figure, fixed, percent

_STYLE = (files(__package__) / "templates" / "report.css").read_text(encoding="utf-8")
_STYLE_HASH = base64.b64encode(hashlib.sha256(_STYLE.encode()).digest()).decode()

POLICY = f"default-src 'none'; img-src data:; style-src 'sha256-{_STYLE_HASH}'; base-uri 'none'; form-action 'none'"
"""The page's content security policy: no script, and no request."""


def render_report(subject: Subject, run: Run, arrays: Mapping[str, Array]) -> bytes:
    """A run's report. `arrays` are those of its result."""
    result = subject.result
    plots = EXPORTED_KINDS[result.kind].report(result, run, arrays)
    return render_page(f"{result.kind}.html", subject=subject, result=result, **plots)


def render_page(template: str, **values: object) -> bytes:
    """A template filled in, as UTF-8."""
    return writable(_templates().get_template(template).render(values)).encode()


@cache
def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters.update(figure=figure, fixed=fixed, percent=percent, moment=moment)
    templates.globals.update(policy=POLICY, style=_STYLE, peak_of_spectrum_nm=peak_of_spectrum_nm)
    templates.globals.update(least_shown=LEAST_SHOWN)
    return templates
