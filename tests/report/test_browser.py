"""The reports in headless Chromium."""

import shutil

import pyarrow as pa
import pytest
from playwright.sync_api import sync_playwright

from dcore_spark import decompose, series
from dcore_spark.cli.main import main
from dcore_spark.report import page as report_page
from tests import oracle
from tests.graphs import PAPER, random_graph, table

HOSTILE = "</script><b>"
HOSTILE_NAME = '<!--<script><img src="x" onerror="document.title=1">'
EDGES = [tuple(HOSTILE if end == 7 else f"v{end}" for end in edge) for edge in PAPER]
STAIRCASE_PIXELS = """canvas => {
    const pixels = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data;
    return pixels.filter((red, i) => i % 4 == 0 && red == 240 && pixels[i + 1] == 140 && pixels[i + 2] == 0).length;
}"""


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None:
        pytest.skip("install Chromium, and put it on PATH")
    with sync_playwright() as playwright:
        offline = ["--disable-quic", "--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
        yield playwright.chromium.launch(executable_path=program, args=offline)


@pytest.fixture
def visit(browser, tmp_path):
    """Opens report.html. Afterwards the page must have asked for nothing, and complained of nothing."""
    page, requests, complaints = browser.new_page(), [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: message.type == "error" and complaints.append(message.text))
    page.on("pageerror", complaints.append)
    address = (tmp_path / "report.html").as_uri()

    def opened():
        page.goto(address)
        return page

    yield opened
    assert [url for url in requests if not url.startswith("data:")] == [address]
    assert complaints == []
    assert page.locator('img[src="x"], .vertex *, td *').count() == 0
    assert page.title().startswith("D-core")
    page.close()


def place_of(page, k, l):
    x, y = page.evaluate("([k, l]) => [xOf(k + 0.5), yOf(l + 0.5)]", [k, l])
    scale = page.locator("#matrix").bounding_box()["width"] / 640
    return {"x": x * scale, "y": y * scale}


def members(page):
    return set(page.locator("#members .vertex").all_text_contents())


def test_point_click_and_search(visit, tmp_path):
    decompose(table(EDGES), backend="local").report(tmp_path / "report.html", names={"v8": HOSTILE_NAME})
    page = visit()
    matrix = page.locator("#matrix")
    matrix.hover(position=place_of(page, 2, 0))
    assert page.text_content("#pointed") == "(2,0)-core: 7 vertices"
    matrix.click(position=place_of(page, 0, 2))
    assert members(page) == oracle.core(EDGES, 0, 2) >= {HOSTILE}

    assert matrix.evaluate(STAIRCASE_PIXELS) == 0
    page.fill("#search", HOSTILE)
    assert page.text_content("#chosen").startswith(f"{HOSTILE} is in 5 cores")
    assert page.text_content("#chosen").endswith("(0,2) (1,1)")
    assert matrix.evaluate(STAIRCASE_PIXELS) > 1000
    page.fill("#search", "ONERROR")
    assert page.text_content("#chosen").startswith(f"v8 {HOSTILE_NAME} is in")
    page.fill("#search", "nobody")
    assert (page.text_content("#found"), page.text_content("#chosen")) == ("0 vertices found.", "")


def test_the_keyboard_alone_reaches_every_core(visit, tmp_path):
    edges = random_graph(4, 30, 150)
    decompose(table(edges), backend="local").report(tmp_path / "report.html")
    page = visit()
    for key in ("Tab", "Shift+ArrowLeft", "Shift+ArrowDown"):
        page.keyboard.press(key)
    cores = oracle.cores(edges)
    for k in range(max(cores)[0] + 1):
        for l in sorted(l for other, l in cores if other == k):
            page.keyboard.press("Enter")
            assert members(page) == set(map(str, cores[k, l]))
            assert page.text_content("#pointed") == f"({k},{l})-core: {len(cores[k, l])} vertices"
            page.keyboard.press("ArrowUp")
        page.keyboard.press("Shift+ArrowDown")
        page.keyboard.press("ArrowRight")
    page.keyboard.press("Tab")
    page.keyboard.type("2")
    assert page.text_content("#chosen").startswith("2 is in")
    for key in ("Tab", "Tab", "Enter"):
        page.keyboard.press(key)
    assert page.text_content("#chosen").startswith(page.locator("#matches .vertex").nth(1).text_content() + " is in")


def test_a_large_result_says_what_it_leaves_out(visit, tmp_path, monkeypatch):
    monkeypatch.setattr(report_page, "MAX_VERTICES_IN_PAGE", 3)
    decompose(table(PAPER), backend="local").report(tmp_path / "report.html")
    page = visit()
    assert "holds the 3 deepest of the 8 vertices" in page.inner_text("body")
    assert "At least 3 vertices tie" in page.inner_text("body")
    assert page.text_content("#members-title") == "(2,2)-core: 4 vertices"
    assert page.text_content("#members-note") == "This page holds 3 of them, the deepest."
    page.fill("#search", "8")
    assert page.text_content("#found") == "0 vertices found among the 3 that this page holds."


# Unlike the fixture's parameters, these keep the test beside the others, so that the browser starts only once.
@pytest.mark.parametrize("backend_name", ["local", "spark"], indirect=True, scope="function")
def test_the_report_of_a_series(visit, tmp_path, backend_flags):
    parts = {
        "$\\x$": [("a", HOSTILE), (HOSTILE, "a"), ("c", "a")],
        HOSTILE: [("a", "c"), ("c", "a")],
        "z": [("a", "c")],
    }
    rows = [{"src": src, "dst": dst, "part": part} for part, edges in parts.items() for src, dst in edges]
    series(pa.Table.from_pylist(rows), by="part", output=tmp_path / "s", backend="local")
    (tmp_path / "names.tsv").write_text(f"c\t{HOSTILE_NAME}\n")
    words = ["--result", tmp_path / "s", "--names", tmp_path / "names.tsv", "--output", tmp_path / "report.html"]
    assert main(["report", *map(str, words), *backend_flags]) == 0
    page = visit()
    moves = [
        [one.locator(f".{kind} .vertex").all_text_contents() for kind in ("entered", "left")]
        for one in page.locator("details").all()
    ]
    assert moves == [[[HOSTILE, "a"], []], [[f"c {HOSTILE_NAME}"], [HOSTILE]], [[], ["a", f"c {HOSTILE_NAME}"]]]
    assert page.locator("summary b").all_text_contents() == list(parts)
