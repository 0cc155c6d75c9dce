import shutil
import sys

import pytest

import diagrams
from continuation import Model, explore
from continuation.errors import MissingExtraError

PIXEL = """([x, y]) => {
    const plot = document.getElementById("diagram"), {xaxis, yaxis} = plot._fullLayout;
    const box = plot.getBoundingClientRect();
    return [box.left + xaxis._offset + xaxis.d2p(x), box.top + yaxis._offset + yaxis.d2p(y)];
}"""


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    executable = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if executable is None:
        pytest.skip("no Chromium is installed")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=executable)


@pytest.fixture
def open_page(browser, tmp_path):
    """Opens a diagram's page offline. A script error, or a request for anything else, fails the test."""
    page = browser.new_page(viewport={"width": 1300, "height": 900}, offline=True)
    path, faults = tmp_path / "page.html", []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda request: request.url == path.as_uri() or faults.append(request.url))

    def opened(diagram, **options):
        diagrams.write_page(diagram, path, **options)
        page.goto(path.as_uri())
        page.wait_for_selector("body[data-ready]")
        return page

    yield opened
    page.close()
    assert not faults


def panel(page, name):
    return page.evaluate(f"document.getElementById('{name}').data")


def click_at(page, x, y):
    page.mouse.move(*page.evaluate(PIXEL, [x, y]))
    page.wait_for_selector("#diagram .hovertext")
    hover = page.locator("#diagram .hovertext").text_content()
    page.mouse.down()
    page.mouse.up()
    page.wait_for_selector("#spectrum .main-svg")
    return hover


def test_clicking_a_branch_shows_that_cycle(open_page, bautin):
    page = open_page(bautin)
    assert click_at(page, -0.75, 1.5**0.5).startswith("stable cycles")
    caption, p = page.inner_text("#caption").split(" = ")
    assert caption == "stable cycle at p"
    assert float(p) == pytest.approx(-0.75, abs=0.2)
    (orbit,) = panel(page, "orbit")
    squares = [x * x + y * y for x, y in zip(orbit["x"], orbit["y"], strict=True)]
    assert squares == pytest.approx([1 + (1 + float(p)) ** 0.5] * len(squares), abs=1e-3)
    assert panel(page, "spectrum")[0]["x"][0] == pytest.approx(1)


def test_the_table_the_vertical_axis_and_zooming(open_page, loop):
    page = open_page(loop)
    page.click("#points tbody tr:has-text('HOM')")
    assert max(panel(page, "orbit")[0]["x"]) == pytest.approx(1.5, abs=1e-2)
    assert sorted(panel(page, "spectrum")[0]["x"]) == pytest.approx([-1, 1], abs=1e-4)

    page.click("#points tbody tr:first-child")
    assert page.inner_text("#caption").startswith("H at p = -0.1666667")
    assert page.inner_text("#state").split()[:2] == ["x", "1"]
    assert page.is_hidden("#orbit")

    page.mouse.move(*page.evaluate(PIXEL, [-0.2, 1.3]))
    page.mouse.down()
    page.mouse.move(*page.evaluate(PIXEL, [-0.1, 0.7]), steps=3)
    page.mouse.up()
    page.wait_for_function("document.querySelectorAll('#diagram .annotation').length === 1")
    assert page.evaluate("document.getElementById('diagram').layout.xaxis.range") == pytest.approx(
        [-0.2, -0.1], abs=0.01
    )

    page.select_option("#axis", "period")
    page.check("#logy")
    page.wait_for_selector("#diagram .ytitle:has-text('period')")
    assert panel(page, "diagram")[0]["y"][0] == pytest.approx(6.283185)


def test_two_parameters(open_page, bautin_curves):
    page = open_page(bautin_curves)
    assert click_at(page, 0, -0.5).startswith("supercritical Hopf")
    assert sorted(panel(page, "spectrum")[0]["y"]) == pytest.approx([-1, 1])
    page.click("#points tbody tr:has-text('GH')")
    assert page.inner_text("#caption").startswith("GH at p = ")


def test_names_and_titles_stay_text(open_page):
    text = "</script><b>bold</b> &amp; $x$ %{y}"
    diagram = explore(Model({"x": "p - x"}, {"p": 0}, name=text), "p", (-1, 1), events={text: "x - 0.5"})
    page = open_page(diagram)
    assert page.title() == page.inner_text("h1") == page.locator("#diagram .annotation").text_content() == text
    assert text in page.inner_text("#points")
    assert click_at(page, 0.5, 0.5).startswith(text)
    assert page.locator("b").count() == 0


def test_without_plotly_the_error_names_the_extra(bautin, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "plotly.offline", None)
    with pytest.raises(MissingExtraError, match=r"\[html\]"):
        diagrams.write_page(bautin, tmp_path / "page.html")
    assert not list(tmp_path.iterdir())


def test_clicking_a_region_shows_its_phase_portrait(open_page, bautin_curves):
    page = open_page(bautin_curves)
    page.mouse.click(*page.evaluate(PIXEL, [-0.5, 2.2]))
    page.wait_for_selector("#portrait .main-svg")
    assert page.locator("#caption").text_content() == "the origin or a cycle"
    p, b = bautin_curves.region_at(p=-0.5, b=2.2).sample.values()
    cycle = panel(page, "portrait")[-1]
    assert max(cycle["x"]) ** 2 == pytest.approx(b / 2 + (b * b / 4 + p) ** 0.5, rel=1e-2)
