"""The report's lists and plot of authorities and hubs."""

import re
from collections import Counter

import numpy as np
import pyarrow as pa
import pytest

from dcore_spark import decompose
from dcore_spark.backends.local.table import LocalTable
from dcore_spark.questions.leaning import count_depths
from dcore_spark.report import figures
from tests import oracle
from tests.graphs import PAPER, random_graph, table


def report_of(edges, tmp_path, backend="local", names=None, **options):
    decompose(table(edges), backend=backend, **options).report(tmp_path / "report.html", names=names, overwrite=True)
    return (tmp_path / "report.html").read_text()


def section(html, name):
    return re.search(f'<div class="ranking" id="{name}">(.*?)</div>', html)[1]


def listed(html, name):
    """Return each row's cells, but for the skyline."""
    return [re.findall("<td>(.*?)</td>", row)[:-1] for row in re.findall("<tr>(<td>.*?)</tr>", section(html, name))]


@pytest.mark.usefixtures("undrawn_figures")
def test_the_lists_agree_with_the_definition(backend_name, tmp_path):
    # Around a random centre, some vertices mostly receive edges and others mostly send them.
    outer = [(inner, vertex) for vertex in range(100, 114) for inner in range(1, 2 + vertex % 5)]
    outer += [(vertex, inner) for vertex in range(110, 122) for inner in range(5, 6 + vertex % 4)]
    edges = [*random_graph(4, 30, 200), *outer]
    cores = oracle.cores(edges)
    measures = {}
    for vertex in oracle.vertices_of(edges):
        own = [core for core, members in cores.items() if vertex in members]
        measures[vertex] = max(k for k, _ in own), max(l for _, l in own), max(map(min, own)), len(own)
    html = report_of(edges, tmp_path, backend_name, names={vertex: f"n{vertex}" for vertex in measures})

    deepest = sorted(measures, key=lambda v: (-measures[v][3], v))[:10]
    assert listed(html, "deepest") == [list(map(str, (v, f"n{v}", *measures[v]))) for v in deepest]
    counts = []
    for role, sign in (("authority", 1), ("hub", -1)):
        leans = {v: sign * (k - l) for v, (k, l, *_) in measures.items() if sign * (k - l) > 0}
        order = [v for *_, v in sorted((-lean, -measures[v][3], v) for v, lean in leans.items())]
        assert listed(html, role) == [list(map(str, (v, f"n{v}", leans[v], *measures[v]))) for v in order[:10]]
        tied = list(leans.values()).count(best := leans[order[0]])
        who = "One vertex has" if tied == 1 else f"{tied} vertices tie at"
        assert f"<p>{who} the highest lean, {best}." in section(html, role)
        counts.append(len(leans))
    assert min(counts) > 0
    assert max(counts) > 10
    assert f"{counts[0]} lean to authority, {counts[1]} to hub, and {len(measures) - sum(counts)} neither way" in html


@pytest.mark.usefixtures("undrawn_figures")
def test_the_page_says_if_no_vertex_leans(tmp_path):
    html = report_of(PAPER, tmp_path, undirected=True)
    assert "No vertex leans either way" in html
    assert "Leaning most" not in html

    html = report_of([(1, 2), (2, 1), (1, 3)], tmp_path)
    assert "Of 3 vertices, 1 leans to authority, 0 to hub, and 2 neither way." in html
    assert listed(html, "authority") == [["3", "1", "1", "0", "0", "2"]]
    assert section(html, "hub").endswith("<p>No vertex leans to hub.</p>")


def test_the_plot_counts_every_vertex_in_a_bounded_grid():
    random = np.random.default_rng(1)
    k_max, l_max = (np.append(random.integers(0, end, 5000), end).astype(np.int32) for end in (3999, 7))
    rows = pa.table({"k_max": k_max, "l_max": l_max})
    counts = count_depths(LocalTable(None, rows.schema, lambda: iter(rows.to_batches(700))))
    assert {(k, l): count for k, l, count in zip(*counts, strict=True)} == Counter(zip(k_max, l_max, strict=True))

    cells = figures.leaning_figure(*counts).axes[0].images[0].get_array().filled(0)
    assert cells.tolist() == np.histogram2d(l_max, k_max, (8, 80), ((0, 8), (0, 4000)))[0].tolist()
