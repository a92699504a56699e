"""HTML building blocks. A report is one page that loads nothing, and runs only the script that it was given."""

import base64
import hashlib
import io
import json
import warnings
from collections.abc import Iterable, Sequence
from html import escape
from importlib.resources import files
from typing import TYPE_CHECKING, Any

from dcore_spark.common.sides import Sides
from dcore_spark.common.summary import SeriesSummary, Summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def asset(name: str) -> str:
    return files("dcore_spark.report").joinpath(name).read_text("utf-8")


def document(kind: str, summary: Summary | SeriesSummary, sections: Iterable[str], script: str = "") -> str:
    """The title is the `kind` of report, and then the input if the summary names it."""
    title, heading, sides = kind, kind, Sides.of(summary)
    if "reading" in summary:
        source = escape(summary["reading"]["input"])
        title, heading = f"{kind}: {source}", f"{kind} <small>{source}</small>"
    policy = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
    if script:
        policy += f"; script-src 'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"
    head = (
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">'
        f'<link rel="icon" href="data:,"><title>{title}</title><style>{asset("page.css")}</style>'
    )
    meaning = escape(sides.meaning()) if sides else "every vertex has at least k in- and l out-neighbours"
    definition = f"<p>The (k,l)-core is the largest subgraph in which {meaning}.</p>"
    body = [f"<h1>{heading}</h1>", definition, *sections, f"<script>{script}</script>" if script else ""]
    page = "\n".join(['<!doctype html><html lang="en">', f"<head>{head}</head><body>", *body, "</body></html>\n"])
    return page.encode(errors="replace").decode()  # A path may have bytes that are not UTF-8.


def data_block(name: str, data: Any) -> str:
    """Embed data as JSON. Every `<` is escaped, so that no text in the data can end the element."""
    text = json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")
    return f'<script type="application/json" id="{name}">{text}</script>'


def facts_table(rows: Iterable[tuple[str, str]]) -> str:
    cells = (
        f'<tr><th>{escape(label)}</th><td style="text-align: left">{escape(text)}</td></tr>' for label, text in rows
    )
    return f"<table>{''.join(cells)}</table>"


def table(names: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    head = "".join(f"<th>{escape(name)}</th>" for name in names)
    body = "".join(f"<tr>{''.join(f'<td>{escape(str(cell))}</td>' for cell in row)}</tr>" for row in rows)
    return f"<table><tr>{head}</tr>{body}</table>"


def image(figure: "Figure", description: str) -> str:
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=160, metadata={"Software": None})
    return f'<img alt="{description}" src="data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}">'


def vector_image(figure: "Figure", description: str) -> str:
    """Embed a figure whose text the browser draws, since Matplotlib's font lacks scripts such as Chinese."""
    from matplotlib import rc_context

    picture = io.BytesIO()
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "dcore"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        figure.savefig(picture, format="svg", metadata={"Creator": None, "Date": None, "Format": None, "Type": None})
    return f'<img alt="{description}" src="data:image/svg+xml;base64,{base64.b64encode(picture.getvalue()).decode()}">'
