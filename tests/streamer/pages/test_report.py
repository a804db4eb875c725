import functools
from datetime import date
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from playwright.sync_api import expect

from devices import simulator
from devices.errors import InputError
from devices.samples import ImuBlock, StepBlock
from streamer import Engine
from streamer.pages.report import Observer, check_destination, study_view, write_report
from tests.broker import wait_for
from tests.streamer.commands import wristwise
from tests.streamer.pages.looking import AWKWARD_NAME, assert_drawn, picture
from tests.streamer.states import workout

BERLIN = ZoneInfo("Europe/Berlin")


def observe(blocks, wearer="ada"):
    engine = Engine(wearer, timezone=BERLIN)
    observer = Observer(engine)
    for block in blocks:
        observer.add_block(block)
        observer.add_events(engine.feed(block))
    observer.add_events(engine.finish())
    return engine, observer


@functools.cache
def month():
    """Four weeks of steps across a change of the clocks, then two activities and a workout."""
    weeks = simulator.weeks(first=date(2025, 3, 10), zone=BERLIN)
    everyday = simulator.everyday(activities=2, visits=1, start=weeks.truth[-1].end + 9 * 3600)
    blocks = [weeks.block, everyday.block, workout(start=everyday.end + 60).block]
    engine, observer = observe(blocks, AWKWARD_NAME)
    for catalogue in (engine.motifs, engine.activities, engine.routines):
        engine.name(
            max(catalogue, key=lambda item: not getattr(item, "continuous", 0)).id, AWKWARD_NAME
        )
    return engine, observer.view(skipped_rows=7, sources=["/home/ada/watch.csv"])


@pytest.fixture
def show(tab, tmp_path):
    def open_report(*views):
        write_report(tmp_path / "report.html", views)
        tab.goto((tmp_path / "report.html").as_uri())

    return open_report


def fact(tab, label):
    return tab.locator(f'#quality dt:text-is("{label}") + dd')


def test_the_report_draws_every_section_and_loads_nothing(tab, show):
    requests = []
    tab.on("request", lambda request: requests.append(request.url))
    engine, view = month()
    show(view)
    for section in ("timeline", "motifs", "activities", "routines"):
        assert_drawn(tab, section)
    for motif in engine.motifs:
        expect(tab.locator(f'[data-id="{motif.id}"] dd').first).to_have_text(str(motif.count))
    expect(tab.locator('.day.unusual[data-date="2025-03-27"]')).to_be_visible()
    expect(tab.get_by_text("Unusual: Thu 27 Mar")).to_be_visible()
    expect(fact(tab, "Skipped rows")).to_have_text("7")
    expect(fact(tab, "Gaps")).to_have_text("1")
    assert requests == [tab.url]
    assert "/home/ada" not in tab.content()


def test_names_stay_text(tab, show):
    show(month()[1])
    expect(tab.locator("h1")).to_have_text(AWKWARD_NAME)
    for section in ("motifs", "activities", "routines"):
        expect(tab.locator(f"#{section} h3 bdi")).to_have_text(AWKWARD_NAME)
    expect(tab.locator("img")).to_have_count(0)


def test_the_timeline_goes_from_a_month_to_one_bout_on_the_wearers_clock(tab, show):
    show(month()[1])
    shown = tab.locator("#timeline .range")
    expect(shown).to_contain_text("7 Apr 2025, 09:00")
    tab.get_by_label("Show all").click()
    expect(shown).to_have_text("10 Mar 2025 to 7 Apr 2025")
    chart = tab.locator("#timeline canvas").first
    whole = picture(chart)
    tab.locator(".bout").first.click()
    expect(shown).to_contain_text("7 Apr 2025, 09:0")
    assert picture(chart) != whole
    before = shown.inner_text()
    chart.press("ArrowRight")
    expect(shown).not_to_have_text(before)


def test_it_fits_a_phone_and_follows_the_colour_scheme(tab, show):
    tab.set_viewport_size({"width": 340, "height": 700})
    show(month()[1])
    assert_drawn(tab, "timeline")
    assert tab.evaluate("document.documentElement.scrollWidth") == 340
    chart = tab.locator("#timeline canvas").first
    light = picture(chart)
    tab.emulate_media(color_scheme="dark")
    expect(tab.locator("body")).to_have_css("background-color", "rgb(15, 19, 25)")
    wait_for(lambda: picture(chart) != light)


def test_a_report_of_several_people_shows_the_one_chosen(tab, show):
    engine, view = month()
    show(view, study_view("bo", engine.overview()))
    tab.get_by_label("Wearer").select_option("bo")
    expect(tab.locator("h1")).to_have_text("bo")
    assert_drawn(tab, "routines")
    expect(tab.locator("#motifs")).to_have_count(0)


def test_a_pooled_cohort_has_routines_but_no_calendar(tab, tmp_path):
    files = [simulator.weeks(n, days=14).write_csv(tmp_path / f"{n}.csv") for n in range(3)]
    out = tmp_path / "report.html"
    assert wristwise("routines", *files, "--timezone", "UTC", "--report", out).status == 0
    tab.goto(out.as_uri())
    assert_drawn(tab, "routines")
    expect(tab.locator('dt:text-is("People") + dd').first).to_have_text("3")
    expect(tab.get_by_text("Calendar")).to_have_count(0)


@pytest.mark.parametrize(
    "blocks",
    [
        [],
        [ImuBlock(np.zeros(1), np.ones((1, 3)))],
        [ImuBlock(np.arange(9.0), np.full((9, 3), np.nan))],
        [StepBlock(np.arange(3.0) * 60, np.array([0, np.nan, 0]), 60)],
        [StepBlock(np.array([0, 60, 1e30]), np.array([1e300, 5, 5]), 60)],
    ],
    ids=["nothing", "one sample", "no numbers", "no steps", "absurd steps"],
)
def test_next_to_no_data_gives_a_page_that_says_so(tab, show, blocks):
    show(observe(blocks)[1].view())
    expect(tab.get_by_text("Nothing found yet")).to_be_visible()
    assert "NaN" not in tab.inner_text("body")


def test_a_state_is_reported_with_the_names_given_since(tab, tmp_path):
    state, out = tmp_path / "state", tmp_path / "new" / "report.html"
    recording = workout().write_csv(tmp_path / "workout.csv")
    assert wristwise("replay", recording, "--state", state).status == 0
    assert wristwise("name", "m1", AWKWARD_NAME, "--state", state).status == 0
    assert wristwise("report", "--state", state, "--out", out).out == f"{out}\n"
    tab.goto(out.as_uri())
    assert_drawn(tab, "timeline")
    expect(tab.locator('[data-id="m1"] h3')).to_have_text(AWKWARD_NAME)
    expect(tab.locator('[data-id="m1"] .bout').first).to_be_visible()


def test_a_folder_with_no_state_is_refused(tmp_path):
    outcome = wristwise("report", "--state", tmp_path, "--out", tmp_path / "report.html")
    assert (outcome.status, "holds no state" in outcome.err) == (2, True)
    assert list(tmp_path.iterdir()) == []


def test_a_report_never_takes_the_place_of_a_recording(tmp_path):
    recording = tmp_path / "walk.csv"
    recording.write_text("time,ax,ay,az\n")
    for path, cause in [(recording, "no report"), (tmp_path, "folder"), (recording / "r", "write")]:
        with pytest.raises(InputError, match=cause):
            check_destination(path)


def test_the_demo_finds_what_was_simulated_and_says_that_it_was(tab, tmp_path):
    outcome = wristwise("demo", "--out", tmp_path)
    assert outcome.status == 0
    assert "simulated" in outcome.out
    tab.goto((tmp_path / "report.html").as_uri())
    expect(tab.locator(".notice")).to_contain_text("simulated")
    for section, name in [("motifs", "curl"), ("activities", "walking"), ("routines", "weekend")]:
        expect(tab.locator(f"#{section} h3", has_text=name)).to_be_visible()
