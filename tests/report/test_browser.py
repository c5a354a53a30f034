"""The page in a real Chromium."""

from dataclasses import replace

import cirq
import pytest

import rm_hw
from rm_hw.report.summary import Report

NAME = '</script></title><b id="injected">&amp; $1$'


@pytest.fixture(scope="module")
def report(compiled):
    experiment = compiled(device="willow_pink", scheme="lean")
    stages = tuple((NAME if name == "prepare" else name, at) for name, at in experiment.stages)
    experiment = replace(experiment, device=replace(experiment.device, name=NAME), stages=stages)
    sampler = rm_hw.Simulator(device=experiment.device, seed=1)
    result = sampler.run(experiment.circuit, repetitions=5000)
    return Report.of(experiment, result, shots=5000, seed=1)


@pytest.fixture(scope="module")
def opened(browser, report, tmp_path_factory):
    """The page, every address that it asked for, and every complaint of the browser."""
    path = tmp_path_factory.mktemp("page") / "report.html"
    report.save(path)
    page, requests, complaints = browser.new_page(offline=True), [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(str(error)))
    page.clock.install(time=0)
    page.clock.pause_at(10**6)
    page.goto(path.as_uri())
    yield page, requests, complaints
    assert not complaints


@pytest.fixture
def page(opened):
    opened[0].locator("#slider").fill("0")
    return opened[0]


def test_the_page_asks_for_nothing_but_itself(opened):
    page, requests, complaints = opened
    assert [url for url in requests if not url.startswith("data:")] == [page.url]
    assert not complaints


def test_every_figure_is_drawn_and_finds_its_own_parts(page):
    sizes = page.eval_on_selector_all("figure > svg", "all => all.map(svg => svg.getBBox().height)")
    assert len(sizes) == 10 and min(sizes) > 100
    ids = page.eval_on_selector_all("[id]", "all => all.map(element => element.id)")
    links = page.eval_on_selector_all("use, nav a", "all => all.map(a => a.getAttribute('href'))")
    assert len(ids) == len(set(ids)) and {link[1:] for link in links} <= set(ids)
    assert page.inner_text("#verdict").startswith("Fault tolerant")


def test_names_stay_text(page):
    assert page.title() == page.inner_text("h1") == f"forward T backward on {NAME}"
    assert NAME in page.locator("#stages button").all_inner_texts()
    assert page.locator("#injected").count() == 0


def test_each_moment_lights_the_qubits_and_couplers_of_the_circuit(page, report):
    shown = page.evaluate(
        """count => Array.from({length: count}, () => {
            const names = [...document.querySelectorAll('#board g.active title')];
            const couplers = document.querySelectorAll('#board line.active').length;
            document.getElementById('next').click();
            return [names.map(title => title.textContent.split(' ')[0]).sort(), couplers];
        })""",
        len(report.experiment.circuit),
    )
    assert shown == [
        [
            sorted(f"{q.row}_{q.col}" for q in moment.qubits),
            sum(op.gate == cirq.CZ for op in moment),
        ]
        for moment in report.experiment.circuit
    ]
    assert page.is_disabled("#next")


def test_buttons_keys_and_play_move_through_the_moments(page, report):
    at_t = dict(report.experiment.stages)["t"]
    page.get_by_role("button", name="t", exact=True).click()
    assert page.inner_text("#moment-title") == f"Moment {at_t}: non-Clifford phase"
    assert page.locator("#operations li", has_text="Z^-0.25").count() == 15
    page.keyboard.press("ArrowLeft")
    page.keyboard.press("ArrowLeft")
    page.click("#previous")
    assert page.input_value("#slider") == str(at_t - 3)
    page.click("#play")
    page.clock.run_for(700)
    page.click("#play")
    page.clock.run_for(700)
    assert page.input_value("#slider") == str(at_t - 1)


def test_the_page_fits_a_phone(page):
    page.set_viewport_size({"width": 380, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 380


@pytest.mark.slow
def test_the_page_works_inside_a_notebook_frame(browser, report):
    notebook = browser.new_page(offline=True)
    notebook.set_content(report._repr_html_())
    frame = notebook.frame_locator("iframe")
    frame.locator("#next").click()
    assert frame.locator("#moment-title").inner_text().startswith("Moment 1:")
