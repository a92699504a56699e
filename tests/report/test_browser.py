"""The reports in headless Chromium."""

import shutil

import pyarrow as pa
import pytest
from playwright.sync_api import sync_playwright

from dcore_spark import decompose, series
from dcore_spark.cli.main import main
from dcore_spark.report import bipartite_data
from dcore_spark.report import page as report_page
from tests import oracle
from tests.graphs import PAPER, random_graph, table
from tests.questions import ratings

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


def open_core(page, k, l):
    page.fill("#threshold-0", str(k))
    page.fill("#threshold-1", str(l))
    return page.text_content("#members-title")


def sides_text(k, l):
    _, users, movies = ratings.sizes(k, l)
    text = f"{users} user{'s' * (users != 1)} and {movies} movie{'s' * (movies != 1)}"
    return f"({k},{l})-core: {text if users else 'empty'}"


def test_a_bipartite_report(visit, tmp_path):
    ratings.decomposed().report(tmp_path / "report.html", target_names={20: HOSTILE_NAME})
    page = visit()
    for k, l in [(0, 0), (1, ratings.L_MAX), (ratings.K_MAX, 1), (2, 3), (3, 2), (500, 1)]:
        assert open_core(page, k, l) == sides_text(k, l)
        for at, side in enumerate(("source", "target")):
            listed = page.locator(f"#members-{at} .vertex").all_text_contents()
            assert sorted(int(text.split()[0]) for text in listed) == [v for _, v in ratings.members(k, l, side)]
    page.check("#colour-1")
    page.locator("#matrix").click(position=place_of(page, 3, 1))
    assert page.text_content("#members-title") == sides_text(3, 1)
    page.keyboard.press("ArrowUp")
    assert page.text_content("#pointed") == sides_text(3, 2)

    page.fill("#search", "20")
    assert page.locator("#matches .vertex").all_text_contents() == ["user 20", f"movie 20 {HOSTILE_NAME}"]
    page.fill("#search", "user 1")
    assert page.text_content("#chosen").endswith(" ".join(f"({k},{l})" for k, l in ratings.SKYLINES["source", 1]))

    text, (_, all_users, all_movies) = page.inner_text("body"), ratings.sizes(1, 1)
    assert "each movie has at least k users, and each user at least l movies" in text
    assert not [word for word in ("uthorit", "hub", "neighbour", "self-loop") if word in text.lower()]
    _, users, movies = ratings.sizes(2, 2)
    cells = page.locator("#equal-thresholds tr").nth(2).locator("td").all_inner_texts()
    assert cells == ["2", f"{users} ({users / all_users:.1%})", f"{movies} ({movies / all_movies:.1%})"]
    cells = page.locator("#target-thresholds tr").nth(3).locator("td").all_inner_texts()
    assert [cell.split()[0] for cell in cells[1:5]] == [str(ratings.sizes(3, l)[2]) for l in (1, 2, 3, 5)]


def test_a_large_bipartite_report_says_what_it_rounds_and_leaves_out(visit, tmp_path, monkeypatch):
    monkeypatch.setattr(bipartite_data, "MAX_POINTS_IN_PAGE", 1)
    monkeypatch.setattr(bipartite_data, "MAX_PAIRS_IN_PAGE", 10)
    stars = [(user, 1000 * user + leaf) for user, leaves in ((1, 125), (2, 138)) for leaf in range(leaves)]
    edges = ratings.ratings_table(stars).rename_columns([f"{HOSTILE} $user$", "movieId"])
    decompose(edges, bipartite=True, src=1, dst=2, backend="local").report(tmp_path / "report.html")
    page = visit()
    assert open_core(page, 1, 137) == f"(1,130)-core: 1 {HOSTILE} $user$ and 138 movies"
    assert page.text_content("#rounding") == "This page rounds thresholds down to 2 significant digits."
    assert "the 8 deepest of the 263 movies" in page.inner_text("body")
    assert page.text_content("#members-note-1") == "52.5% of the movies; this page holds 8, the deepest first:"


def test_the_report_of_a_bipartite_series(visit, tmp_path):
    edges = {"userId": [1, 1], "movieId": [2, 1], "part": ["a", "b"]}
    parts = series(pa.table(edges), by="part", bipartite=True, output=tmp_path / "s", backend="local")
    parts.report(tmp_path / "report.html", target_names={1: "Alien"})
    page = visit()
    assert page.locator(".entered .vertex").all_text_contents() == ["user 1", "movie 2", "movie 1 Alien"]
    assert page.locator(".left .vertex").all_text_contents() == ["movie 2"]
    assert "(1,1): 1 user and 1 movie" in page.inner_text("body")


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
