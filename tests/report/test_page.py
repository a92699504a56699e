import re
from html.parser import HTMLParser

import numpy as np
import pytest

from dcore_spark import decompose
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
    assert page.texts.count(HOSTILE) == page.texts.count("The list is the same as that by cores.") == 2
    assert "19 rows, 1 repeated edge dropped, 1 self-loop dropped" in page.texts
    assert not {"iframe", "a"} & {tag for tag, _ in page.tags}
    assert [attributes.get("id") for tag, attributes in page.tags if tag == "script"] == ["data", None]
    assert "4 vertices tie at the highest cores, 9. Their order is that of their ids." in page.texts
    assert "7 vertices tie at the highest k_max, 2." in page.texts
    assert [attributes["src"][:22] for _, attributes in page.tags if "src" in attributes] == [
        "data:image/png;base64,"
    ] * 3

    assert result.plot_matrix().axes[0].images[0].get_array().T.tolist() == [[8, 6, 5], [8, 6, 4], [7, 4, 4]]
    bars = [[bar.get_height() for bar in axes.patches] for axes in result.plot_distributions().axes]
    assert bars == [[0, 1, 7], [2, 1, 5], [2, 2, 4]]
    assert result.plot_convergence().axes[1].lines[0].get_ydata().tolist() == [75, 100]
    assert "(2,2): 4 vertices" in result._repr_html_()


@pytest.mark.parametrize(
    ("backend_name", "edges", "images"),
    [("local", [], 1), ("spark", [], 1), ("local", [(1, 2)], 2)],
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
