import re
from html.parser import HTMLParser
from itertools import pairwise

import numpy as np
import pytest

from dcore_spark import decompose, series
from dcore_spark.common.formatting import series_rows, summary_rows
from dcore_spark.graph.core_sizes import CoreSizes
from dcore_spark.report import figures
from tests.graphs import PAPER, table

HOSTILE = '<script>alert("x")</script>&amp;'


class Page(HTMLParser):
    def __init__(self, file):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(file.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.texts.append(data)


def test_the_page_is_self_contained_and_ids_stay_text(spark, tmp_path):
    edges = [tuple(HOSTILE if end == 1 else str(end) for end in edge) for edge in [*PAPER, (2, 2), PAPER[0]]]
    result = decompose(table(edges), algo="sc", mode="block", blocks=1, spark=spark)
    result.report(tmp_path / "report.html")
    page = Page(tmp_path / "report.html")
    assert page.texts.count(HOSTILE) == 1
    assert "19 rows, 1 repeated edge dropped, 1 self-loop dropped" in page.texts
    assert not {"iframe", "a"} & {tag for tag, _ in page.tags}
    assert [attributes.get("id") for tag, attributes in page.tags if tag == "script"] == ["data", None]
    assert "4 vertices tie at the highest cores, 9. Their order is that of their ids." in page.texts
    assert [attributes["src"][:22] for _, attributes in page.tags if "src" in attributes] == [
        "data:image/png;base64,"
    ] * 4

    assert result.plot_matrix().axes[0].images[0].get_array().T.tolist() == [[8, 6, 5], [8, 6, 4], [7, 4, 4]]
    bars = [[bar.get_height() for bar in axes.patches] for axes in result.plot_distributions().axes]
    assert bars == [[0, 1, 7], [2, 1, 5], [2, 2, 4]]
    assert result.plot_convergence().axes[1].lines[0].get_ydata().tolist() == [75, 100]
    assert "(2,2): 4 vertices" in result._repr_html_()


@pytest.mark.parametrize(
    ("backend_name", "edges", "images"),
    [("local", [], 1), ("spark", [], 1), ("local", [(1, 2)], 3)],
    ids=["empty", "empty on Spark", "k_max 0"],
    indirect=["backend_name"],
)
def test_the_smallest_graphs_have_a_report(backend_name, tmp_path, edges, images):
    decompose(table(edges), backend=backend_name).report(tmp_path / "report.html")
    assert [tag for tag, _ in Page(tmp_path / "report.html").tags].count("img") == images


def test_figures_stay_legible_at_k_max_3000():
    k = np.arange(3001)
    corners = CoreSizes(k, np.sqrt(3000**2 - k**2).astype(int), 3001 - k)
    sizes = corners.matrix()
    figure = figures.matrix_figure(sizes, corners.frontier())
    assert figure._repr_png_().startswith(b"\x89PNG")
    labels = [label.get_text() for label in figure.axes[0].get_xticklabels()]
    assert "3000" in labels
    assert len(labels) <= 12
    assert all(re.fullmatch(r"\N{MINUS SIGN}?\d+", label) for label in labels)
    assert len(figure.axes[0].texts) == 0
    bars = figures.distributions_figure(sizes).axes[0].patches
    assert len(bars) <= 120
    assert sum(bar.get_height() for bar in bars) == corners.vertices


@pytest.mark.parametrize("bipartite", [False, True], ids=["directed", "bipartite"])
@pytest.mark.parametrize("is_series", [False, True], ids=["result", "series"])
@pytest.mark.usefixtures("undrawn_figures")
def test_a_report_names_its_input_and_shows_every_row_of_the_summary(tmp_path, bipartite, is_series):
    edges = {f"{HOSTILE} a": [1, 2], f"{HOSTILE} b": [2, 1], "part": ["x", "x"]}
    options = {"src": 1, "dst": 2, "bipartite": bipartite, "backend": "local"}
    result = series(edges, by="part", output=tmp_path / "s", **options) if is_series else decompose(edges, **options)
    kind = (
        "D-cores of a series" if is_series else "D-cores of a bipartite graph" if bipartite else "D-core decomposition"
    )

    def written():
        result.report(tmp_path / "report.html", overwrite=True)
        return Page(tmp_path / "report.html")

    result.summary.pop("reading", None)
    assert written().texts.count(kind) == 2

    source = f"</title>{HOSTILE}.csv"
    reading = {"input": source, "description": HOSTILE, "where": [f"a < {HOSTILE}"], "split": None, "rows_left_out": 1}
    result.summary |= {"reading": reading, "warnings": [HOSTILE]}
    page = written()
    assert {f"{kind}: {source}", source} <= set(page.texts)
    assert set((series_rows if is_series else summary_rows)(result.summary)) <= set(pairwise(page.texts))
    assert [tag for tag, _ in page.tags].count("script") == (0 if is_series else 2)

    reading["input"] = "caf\udce9.csv"
    assert f"{kind}: caf?.csv" in written().texts
