from dataclasses import replace

import numpy as np
import pytest
from matplotlib.image import imread

import netgen
from netgen.report import curves
from netgen.report.page import page
from netgen.report.text import verdict
from tests.emit import benches
from tests.emit.models import planted
from tests.parts import from_chain, ladder, line

HERTZ = np.linspace(1e8, 8e9, 80)
COIL = ladder(HERTZ, 1, 2, 2e-9, 5e-14)
MARKUP = "</script><img src=x onerror=\"document.title='ran'\"><!-- $\\frac{"


@pytest.fixture(scope="module")
def result(ngspice):
    data = netgen.Network(HERTZ, COIL, names=(MARKUP, ""), source="<b>.s2p", warnings=(MARKUP,))
    return netgen.build(data, name="coil", verify=True)


@pytest.fixture(scope="module")
def browser():
    program = benches.need("chromium")
    benches.need("playwright", module=True)
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def show(browser):
    """Open a file offline on a laptop's screen. It must raise no error and ask for nothing."""
    tab = browser.new_page(viewport={"width": 1366, "height": 768}, offline=True)
    trouble = []
    tab.on("pageerror", trouble.append)
    tab.on("console", lambda message: message.type == "error" and trouble.append(message.text))
    tab.on("request", lambda one: one.url.startswith(("file:", "data:")) or trouble.append(one.url))

    def show(path):
        tab.goto(path.as_uri())
        tab.wait_for_selector("body[data-ready]")
        assert tab.evaluate("document.documentElement.scrollWidth") <= 1366
        return tab

    yield show
    tab.close()
    assert trouble == []


def drawn(tab, chart):
    script = f"{chart}.data.map(trace => [trace.name, Array.from(trace.y)])"
    return dict(tab.evaluate(script))


def test_the_page_shows_the_verdict_first_and_then_the_true_curves(result, show, tmp_path):
    result.write_report(tmp_path / "a.html")
    tab = show(tmp_path / "a.html")
    assert "verified in ngspice" in tab.inner_text("#verdict")
    assert tab.locator("#verdict").bounding_box()["y"] < 100
    titles = " ".join(tab.locator("figcaption").all_inner_texts())
    for words in (
        "Phase",
        "Error",
        "Smith",
        "Inductance",
        "Q,",
        "singular",
        "Poles",
        "convolution",
    ):
        assert words in titles
    wanted = 20 * np.log10(abs(COIL[:, 1, 0]))
    np.testing.assert_allclose(drawn(tab, "magnitude")["S(2,1) data"], wanted, atol=1e-4)
    wanted = abs(50 * (1 + COIL[:, 0, 0]) / (1 - COIL[:, 0, 0]))
    np.testing.assert_allclose(drawn(tab, "impedance")["port 1 data"], wanted, rtol=1e-4)
    assert tab.title() == "coil: netgen report" and MARKUP in tab.inner_text("#figures")
    assert MARKUP in tab.inner_text("#row") and "<b>.s2p" in tab.inner_text("h1")

    box = tab.locator("#magnitude").bounding_box()
    tab.mouse.move(box["x"] + 150, box["y"] + 60)
    tab.mouse.down()
    tab.mouse.move(box["x"] + 250, box["y"] + 160, steps=3)
    tab.mouse.up()
    tab.wait_for_function("() => phase.layout.xaxis.range[0] > 1e9")
    assert tab.evaluate("phase.layout.xaxis.range") == tab.evaluate("magnitude.layout.xaxis.range")


def test_any_entry_of_32_ports_can_be_chosen(result, show, tmp_path):
    model, hertz = planted("s", ports=32), np.linspace(0, 8e9, 1000)
    s = model.s(hertz)
    s[777, 30, 6] += 0.5
    data = netgen.Network(hertz, s, model.z0)
    report = replace(result.report, ports=32, samples=1000, z0=tuple(model.z0), verification=None)
    (tmp_path / "a.html").write_text(page(report, "bus", data, model, None), "utf-8")
    assert (tmp_path / "a.html").stat().st_size < 15e6
    tab = show(tmp_path / "a.html")
    tab.click("#worst")
    assert max(drawn(tab, "error")["S(31,7)"]) == pytest.approx(0.5)  # not lost in the thinning
    tab.select_option("#row", index=19)
    tab.select_option("#column", index=31)
    tab.click("#add")
    assert "S(20,32) model" in drawn(tab, "smith")
    tab.click("#chosen >> text=S(20,32)")
    assert "S(20,32) model" not in drawn(tab, "smith")


def test_l_c_and_q_are_drawn_where_they_apply(result):
    henries, quality = curves.part_panels(result.network, result.model, False)
    np.testing.assert_allclose(henries.traces[0].y, 2e-9, rtol=1e-6)
    np.testing.assert_allclose(quality.traces[0].y, np.pi * HERTZ * 2e-9, rtol=1e-6)
    shunt = netgen.Network(HERTZ, from_chain(1, 0, 1 / (0.1 + 1 / (2j * np.pi * HERTZ * 1e-11)), 1))
    farads, _ = curves.part_panels(shunt, result.model, False)
    np.testing.assert_allclose(farads.traces[0].y, 1e-11, rtol=1e-6)
    cable = netgen.Network(HERTZ, line(HERTZ, 2e-9, nepers=0.3))
    assert curves.part_panels(cable, result.model, False) == []


def test_a_problem_is_the_verdict(result):
    assert verdict(result.report.with_problems("it is poor.")) == (
        "bad",
        "Do not use as it is: it is poor.",
    )


def test_the_picture_has_something_in_each_of_its_six_charts(result, tmp_path):
    replace(result, report=result.report.with_problems(MARKUP)).write_plot(tmp_path / "a.png")
    coloured = np.ptp(imread(tmp_path / "a.png")[60:, :, :3], axis=2) > 0.3
    cells = [c for row in np.array_split(coloured, 2) for c in np.array_split(row, 3, axis=1)]
    assert min(cell.sum() for cell in cells) > 200


def test_a_notebook_gets_figures_a_picture_and_no_markup_from_the_data(result):
    html = result._repr_html_()
    assert "verified in ngspice" in html and "data:image/png" in html
    assert "<img src=x" not in html and "&lt;img src=x" in html
