"""The web page, in headless Chromium. It needs `chromium` and `chromedriver` on the PATH."""

import pytest
from selenium.webdriver.common.by import By

from tests.analysis.helpers import THREE_COMPONENTS, analysis_of


@pytest.fixture
def show(browser, tmp_path):
    def open_page(text):
        path = tmp_path / "page.html"
        path.write_text(analysis_of(text).to_html(), encoding="utf-8")
        browser.get(path.as_uri())
        return lambda selector: browser.find_elements(By.CSS_SELECTOR, selector)

    yield open_page
    assert browser.get_log("browser") == []
    assert browser.execute_script("return performance.getEntriesByType('resource')") == []


def test_colours_follow_the_plan_and_a_click_shows_the_rule(show):
    find = show(THREE_COMPONENTS)
    assert find("#verdict")[0].text.startswith("Reasoning is sure to end")
    fills = [find(f"[data-rule='{rule}'] rect")[0].get_attribute("fill") for rule in range(6)]
    stages = [{fills[rule] for rule in rules} for _, rules in analysis_of(THREE_COMPONENTS).plan]
    assert [len(colours) for colours in stages] == [1, 1] and stages[0] != stages[1]
    assert "q(X, Z, T) :- r(X, Y)." in " ".join(line.text for line in find("[data-rule='2'] text"))
    assert len(find(".edge")) == len(analysis_of(THREE_COMPONENTS).edges)
    find("[data-rule='2']")[0].click()
    assert find("#panel code")[0].text == "q(X, Z, T) :- r(X, Y)."
    assert "linear" in [chip.text for chip in find("#panel .chip.yes")]
    assert "in the plan: rewrite" in find("#panel")[0].text


def test_a_large_set_is_folded_and_every_rule_can_be_reached(show):
    find = show("".join(f"c{n // 30}(X) :- c{n}(X).\n" for n in range(1, 20_000)))
    assert len(find(".node")) < 200
    for _ in range(8):
        if folds := find(".fold"):
            folds[-1].click()
    assert not find(".fold")
    find("#back")[0].click()
    assert find(".fold")
    find("#search")[0].send_keys("c12345(")
    find("#panel .link")[0].click()
    assert find("#panel code")[0].text == "c411(X) :- c12345(X)."
    assert len(find(".node.selected")) == 1


@pytest.mark.parametrize("rules", [7, 120, 900])
def test_the_graph_fills_the_window_and_no_more(show, rules):
    find = show("".join(f"c{n // 2}(X) :- c{n}(X).\n" for n in range(1, rules + 1)))
    canvas, drawing, nodes = (find(name)[0].rect for name in ("#canvas", "#drawing", "#nodes"))
    for side in "width", "height":
        assert 0.7 * canvas[side] < nodes[side] <= drawing[side] <= canvas[side]


def test_users_text_stays_text(show):
    markup = "</script><b id='made'>$data</b><!--"
    find = show(f'[{markup}] p(X, "{markup}") :- q(X).')
    find(".node")[0].click()
    assert find("#panel h2")[0].text == markup
    assert not find("#made")


def test_no_rules(show):
    find = show("p(a).")
    assert find("#verdict")[0].text == "Reasoning is sure to end: there are no rules."
    assert not find(".node")
