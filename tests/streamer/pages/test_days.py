"""How the report shows weeks of wear. The findings are made up, so that the picture is known."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from devices import simulator
from devices.samples import ImuBlock
from streamer import Engine
from streamer.pages.report import Observer, write_report
from tests.streamer.pages.looking import assert_drawn

MARCH_3 = 1_740_960_000
DAY, HOUR = 86_400, 3600

_CHANGES_ALONG_A_ROW = """(canvas, y) => {
  const row = canvas.getContext("2d").getImageData(0, y, canvas.width, 1).data;
  return new Uint32Array(row.buffer).slice(120).filter((c, i, all) => i && c !== all[i - 1]).length;
}"""


def activity(item, description, stretches):
    seconds = sum(end - start for start, end in stretches)
    fields = {"name": None, "points": [], "seconds": seconds}
    return {"id": item, "description": description, "stretches": stretches, **fields}


def motif(item, count, noise):
    rng = np.random.default_rng(0)
    shape = np.tile(np.sin(np.linspace(0, 6, 20)), (3, 1))
    return {
        "id": item,
        "name": None,
        "duration_s": 1.6,
        "count": count,
        "is_continuous": False,
        "shape": shape.tolist(),
        "examples": [rng.normal(shape, noise).tolist() for _ in range(5)],
        "occurrences": [[MARCH_3 + 10 * HOUR, MARCH_3 + 10 * HOUR + 1.6]],
        "bouts": [],
    }


def night(start):
    """Half an hour of movement, two hours of lying with a turn now and then, and movement again."""
    rng, times = np.random.default_rng(0), np.arange(0, 3 * HOUR, 0.2)
    postures = rng.normal(size=(9, 3))
    acc = (postures / np.linalg.norm(postures, axis=1, keepdims=True))[(times // 1200).astype(int)]
    is_moving = (np.abs(times - 1.5 * HOUR) > HOUR) | (times % 1200 < 4)
    return ImuBlock(start + times, rng.normal(acc, np.where(is_moving, 0.3, 0.003)[:, None]))


@pytest.fixture
def month(tab, tmp_path):
    """From 09:00 each day: four hours at a desk with a short walk each minute, then a long walk."""
    mornings = [MARCH_3 + day * DAY + 9 * HOUR for day in range(30)]
    minutes = [morning + 60 * minute for morning in mornings for minute in range(240)]
    desk = [(minute, minute + 50) for minute in minutes]
    walks = [(minute + 50, minute + 60) for minute in minutes]
    walks += [(morning + 4 * HOUR, morning + 5 * HOUR) for morning in mornings]
    trace = {"title": "Steps", "unit": "", "bin_s": 60, "channels": 1, "low": 0, "high": 1}
    view = Observer(Engine(timezone="UTC")).view() | {
        "traces": [trace | {"strides": [mornings[0] // 60], "levels": "AP8="}],
        "activities": [activity("a1", "walking", walks), activity("a2", "busy hands", desk)],
        "motifs": [motif("m1", 900, noise=1.0), motif("m2", 60, noise=0.1)],
        "retired": {"stretches": {"a3": [(mornings[0] + 5 * HOUR, mornings[0] + 6 * HOUR)]}},
    }
    write_report(tmp_path / "report.html", [view])
    tab.goto((tmp_path / "report.html").as_uri())
    return tab


def test_a_month_opens_on_its_last_day_and_any_other_is_one_click_away(month):
    shown = month.locator("#timeline .range")
    expect(shown).to_have_text("1 Apr 2025, 09:00 to 14:00")
    assert_drawn(month, "daily")
    month.locator("#daily canvas").click(position={"x": 300, "y": 25})
    expect(shown).to_contain_text("4 Mar 2025")


def test_stretches_too_short_to_see_give_way_to_what_took_most_of_the_time(month):
    assert_drawn(month, "daily")
    # Desk, walk and the hours' rules after them, in place of 480 slivers.
    assert 1 < month.locator("#daily canvas").evaluate(_CHANGES_ALONG_A_ROW, 25) < 12


def test_a_retired_activity_keeps_its_past_but_is_not_offered_for_naming(month):
    chart = month.locator("#daily canvas")
    chart.hover(position={"x": chart.bounding_box()["width"] - 40, "y": 5})
    expect(month.locator("#daily")).to_contain_text("Activity a3 (retired)")
    expect(month.locator("#suggestions .badge")).to_have_text(["a2", "a1", "m2", "m1"])


def test_a_suggestion_leads_to_its_longest_stretch(month):
    month.locator(".suggestion", has_text="walking").get_by_role("button").click()
    expect(month.locator("#timeline .range")).to_have_text("1 Apr 2025, 12:30 to 14:00")


def test_a_night_is_one_stretch_on_the_timeline_and_belongs_to_the_day_on_which_it_ends(
    tab, tmp_path
):
    engine = Engine(timezone="UTC")
    observer = Observer(engine)
    engine.feed(simulator.weeks(days=2).block)
    observer.add_block(block := night(MARCH_3 + 2 * DAY - 1.5 * HOUR))
    observer.add_events(engine.feed(block) + engine.finish())
    write_report(tmp_path / "report.html", [observer.view()])
    tab.goto((tmp_path / "report.html").as_uri())

    slept = re.compile(r"slept 2[23]:\d\d to 0[01]:\d\d, .+ asleep")
    expect(tab.locator('[data-date="2025-03-05"]')).to_have_attribute("title", slept)
    expect(tab.get_by_text("estimated from movement")).to_be_visible()
    chart = tab.locator("#timeline canvas").first
    readings = set()
    for y in range(70, 140, 15):
        chart.hover(position={"x": 700, "y": y})
        readings.add(tab.locator("#timeline p.note").inner_text())
    assert any(re.match(r"asleep \(estimate\): [12] h.* from Tue 4 Mar", text) for text in readings)
