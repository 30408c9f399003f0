"""The one HTML page, for the server and for a saved report. The scripts need no build step."""

from base64 import b64encode
from collections.abc import Sequence
from hashlib import sha256
from html import escape
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path
from string import Template

from offerstream.replay.trouble import Problem

# They run as one script, in this order.
_SCRIPTS = (
    *("format", "address", "table", "plot", "time_chart", "stack_chart", "timeline"),
    *("header", "source", "app"),
)
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; base-uri 'none'"


def plotly_path() -> Path:
    """Plotly's bundled script. The package itself is slow to import, and is not needed."""
    package = find_spec("plotly")
    assert package, "Plotly is a dependency"
    return Path(package.origin or "").parent / "package_data/plotly.min.js"


def served_page() -> str:
    script = _own_script()
    return _template().substitute(
        policy=f"{_POLICY}; connect-src 'self'; script-src 'self' {_hash_of(script)}",
        title="offerstream explorer",
        problems="",
        saved="",
        plotly='<script src="plotly.js"></script>',
        style=_static("page.css"),
        script=script,
    )


def saved_page(title: str, problems: Sequence[Problem], saved_json: str) -> str:
    """The problems are also written as HTML, so that they can be read or searched for as text."""
    script, plotly = _own_script(), plotly_path().read_text("utf-8")
    items = "".join(f"<li>{escape(each.summary)} {escape(each.example)}</li>" for each in problems)
    contents = saved_json.replace("<", "\\u003c")
    return _template().substitute(
        policy=f"{_POLICY}; script-src {_hash_of(plotly)} {_hash_of(script)}",
        title=escape(title),
        problems=items and f"<h2>What went wrong</h2><ul>{items}</ul>",
        saved=f'<script type="application/json" id="saved">{contents}</script>',
        plotly=f"<script>{plotly}</script>",
        style=_static("page.css"),
        script=script,
    )


def _own_script() -> str:
    return '"use strict";\n' + "\n".join(_static(f"{name}.js") for name in _SCRIPTS)


def _template() -> Template:
    return Template(_static("page.html"))


def _static(name: str) -> str:
    return (files("offerstream.analysis.explorer") / "static" / name).read_text("utf-8")


def _hash_of(script: str) -> str:
    return f"'sha256-{b64encode(sha256(script.encode()).digest()).decode()}'"
