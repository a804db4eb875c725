import contextlib
import http.client
import json
import queue
import re
import socket
import subprocess
import threading
from urllib.parse import quote, urlsplit

import numpy as np
import pytest
from playwright.sync_api import expect

from devices import simulator
from devices.errors import InputError
from devices.samples import ImuBlock
from streamer import Engine
from streamer.demo import LiveWearer
from streamer.hub import Hub
from streamer.pages.live import LivePage
from streamer.store import StateReader, Store
from tests.broker import DEADLINE_S, reserved_port, wait_for
from tests.streamer.commands import WRISTWISE
from tests.streamer.pages.looking import AWKWARD_NAME, assert_drawn, picture
from tests.streamer.states import workout

TOKEN = "correct-horse-battery"
JSON = {"Content-Type": "application/json"}


class ServedPage:
    """A real hub, store and page, with the engine on a thread as in the daemon, fed by hand."""

    def __init__(self, state, token=None, port=0):
        self.types = []
        self._blocks = queue.Queue()
        self._ready = threading.Event()
        self._thread = threading.Thread(target=self._run, args=(state, token, port))
        self._thread.start()
        assert self._ready.wait(DEADLINE_S)
        self.url, self.port = self.page.url, urlsplit(self.page.url).port

    def _run(self, state, token, port):
        self.page = LivePage(f"127.0.0.1:{port}", state, token, lambda *args: hub.correct(*args))
        with Hub(Store(state), [self.page.add_events, self._note]) as hub:
            hub.resume()
            self.page.start()
            self._ready.set()
            while self._ready.is_set():
                hub.tick()
                with contextlib.suppress(queue.Empty):
                    wearer, block, done = self._blocks.get(timeout=0.01)
                    self.page.add_block(wearer, block)
                    hub.feed(wearer, block)
                    hub.report(wearer, "wrist", "connected", {"bad_lines": 3})
                    hub.commit(bulky=True)
                    done.set()
        self.page.stop()

    def _note(self, events):
        self.types += [event.type for event in events]

    def feed(self, block, wearer="ada"):
        done = threading.Event()
        self._blocks.put((wearer, block, done))
        assert done.wait(DEADLINE_S)

    def ask(self, path, body=None, headers=None):
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=DEADLINE_S)
        with contextlib.closing(connection):
            connection.request("GET" if body is None else "POST", path, body, headers or {})
            response = connection.getresponse()
            return response.status, response.read().decode()

    def close(self):
        self._ready.clear()
        self._thread.join()


@pytest.fixture
def service(tmp_path):
    with contextlib.closing(ServedPage(tmp_path)) as running:
        yield running


@contextlib.contextmanager
def looking_at(tab, url):
    """Leave a live page before its server stops, or its next poll is an error in the console."""
    tab.goto(url)
    yield
    tab.goto("about:blank")


@contextlib.contextmanager
def visiting(tab, *arguments):
    """Run a command in a process of its own, with the tab on the page that it announces."""
    with subprocess.Popen([*WRISTWISE, *arguments], stderr=subprocess.PIPE, text=True) as daemon:
        try:
            url = next(line.split()[-1] for line in daemon.stderr if "http://" in line)
            with looking_at(tab, url):
                yield
        finally:
            daemon.terminate()
            log = daemon.communicate(timeout=DEADLINE_S)[1]
    assert daemon.returncode == 0, log


def between(start, end):
    block = workout().block
    return block[(start <= block.times) & (block.times < end)]


def names(state):
    with StateReader(state) as reader:
        return reader.names("ada")


def test_the_counter_ticks_and_the_signal_moves_with_the_wearer(tab, service, tmp_path):
    with looking_at(tab, service.url):
        expect(tab.get_by_role("status")).to_contain_text("Waiting")
        first, sixth, tenth = (workout().truth[index].start for index in (-10, -5, -1))
        counts, signals = [], []
        for start, end in [(0, sixth), (sixth, tenth)]:
            service.feed(between(start, end))
            with StateReader(tmp_path) as reader:
                counts.append(len(list(reader.occurrences("ada", since=first))))
            expect(tab.locator("#count")).to_have_text(str(counts[-1]))
            signals.append(picture(tab.locator("#now canvas")))
        assert counts[0] < counts[1] <= 10
        assert signals[0] != signals[1]
        expect(tab.locator(".health")).to_contain_text("wrist: connected")
        expect(tab.locator(".health")).to_contain_text("bad lines: 3")


def test_a_name_given_on_the_page_stays_text_and_survives_a_restart(tab, tmp_path):
    with contextlib.closing(ServedPage(tmp_path)) as service:
        service.feed(workout().block)
        with looking_at(tab, service.url):
            assert_drawn(tab, "motifs")
            tab.get_by_label("Edit m1").click()
            tab.get_by_label("Name").fill("x" * 81)
            tab.keyboard.press("Enter")
            expect(tab.get_by_role("alert")).to_contain_text("1 to 80 characters")
            tab.get_by_label("Name").fill(AWKWARD_NAME)
            tab.keyboard.press("Enter")
            expect(tab.locator('[data-id="m1"] h3')).to_have_text(AWKWARD_NAME)
    flags = ["--serial", tmp_path / "unplugged", "--state", tmp_path, "--http", "127.0.0.1:0"]
    with visiting(tab, "run", *flags):
        expect(tab.locator('[data-id="m1"] h3')).to_have_text(AWKWARD_NAME)
        expect(tab.locator("img")).to_have_count(0)


def test_a_gesture_is_taught_from_the_page_is_counted_and_survives_a_restart(tab, tmp_path):
    def teach(service, block):
        tab.get_by_role("button", name="Start").click()
        expect(tab.locator("dialog .count")).to_be_visible()
        tab.clock.run_for(2000)
        expect(tab.get_by_text("Do it three times", exact=True)).to_be_visible()
        wait_for(lambda: "teaching.started" in service.types[-1:])
        service.feed(block)

    def waves(count, start):
        return simulator.repeated(start, count=count, start=start).block

    tab.clock.install()
    with contextlib.closing(ServedPage(tmp_path)) as service, looking_at(tab, service.url):
        service.feed(waves(0, 0))
        tab.get_by_role("button", name="Teach a gesture").click()
        tab.get_by_label("Name", exact=True).fill(AWKWARD_NAME)
        teach(service, ImuBlock(np.arange(10, 30, 0.1), np.tile([0, 0, 1], (200, 1))))
        expect(tab.get_by_role("alert")).to_contain_text("Nothing was learned")
        teach(service, waves(3, 40))
        expect(tab.locator("dialog")).to_contain_text("Learned from 3 examples")
        expect(tab.locator("dialog canvas")).to_be_visible()
        tab.get_by_role("button", name="Close").click()
        expect(tab.locator("#count")).to_have_text("0")
        service.feed(waves(2, 100))
        expect(tab.locator("#count")).to_have_text("2")

    with contextlib.closing(ServedPage(tmp_path)) as service, looking_at(tab, service.url):
        service.feed(waves(3, 200))
        expect(tab.locator("#count")).to_have_text("3")
        expect(tab.locator("#now bdi").first).to_have_text(AWKWARD_NAME)
        tab.get_by_role("button", name="That was not it").first.click()
        expect(tab.locator("#count")).to_have_text("2")
        expect(tab.get_by_role("button", name="That was not it")).to_have_count(2)


def test_teaching_says_at_once_that_the_sensor_is_off(tab, service):
    service.feed(simulator.weeks(days=1).block)
    with looking_at(tab, service.url):
        tab.get_by_role("button", name="Teach a gesture").click()
        expect(tab.get_by_text("No samples are coming")).to_be_visible()


def test_the_live_demo_counts_and_says_that_it_is_simulated(tab):
    with visiting(tab, "demo", "--live"):
        expect(tab.get_by_role("status")).to_contain_text("simulated")
        expect(tab.locator("#count")).to_have_text(re.compile("[1-9]"))


def test_the_live_demos_wearer_shows_a_gesture_when_asked_and_then_uses_it():
    engine, wearer, issued = Engine(), LiveWearer(start=0.0), []
    blocks = wearer.blocks()
    while engine.now < 12:
        engine.feed(next(blocks))
    wearer.add_events(engine.teach("lights"))
    while engine.now < 70:
        issued += engine.feed(next(blocks))

    assert [event.examples for event in issued if event.type == "teaching.learned"] == [3]
    assert [e.name for e in issued if e.type == "motif.occurrence"].count("lights") == 5


def test_motifs_are_merged_and_forgotten_from_the_page(tab, service):
    service.feed(workout().block, AWKWARD_NAME)
    with looking_at(tab, service.url):
        tab.get_by_label("Edit m2").click()
        bouts = [tab.locator(f'[data-id="{item}"] .bout').count() for item in ("m1", "m2")]
        assert all(bouts)
        tab.get_by_label("It is the same as").select_option("m1")
        tab.get_by_role("button", name="Merge").click()
        expect(tab.locator('[data-id="m2"]')).to_have_count(0)
        expect(tab.locator('[data-id="m1"] .bout')).to_have_count(sum(bouts))
        tab.get_by_label("Edit m1").click()
        tab.get_by_role("button", name="Forget…").click()
        tab.get_by_role("button", name="Yes, forget it").click()
        expect(tab.locator('[data-id="m1"]')).to_have_count(0)


def test_a_browser_gets_in_with_the_token_and_nothing_does_without(browser, tmp_path):
    with contextlib.closing(ServedPage(tmp_path, TOKEN)) as service:
        service.feed(workout().block[:500])
        for path in ("/", "/now", "/view?wearer=ada"):
            assert service.ask(path)[0] == 401
        assert service.ask("/command?wearer=ada", "{}", JSON)[0] == 401
        with browser.new_page(http_credentials={"username": "", "password": TOKEN}) as tab:
            tab.goto(service.url, timeout=1000 * DEADLINE_S)
            expect(tab.locator("h1")).to_have_text("ada")


def test_only_the_pages_own_commands_change_anything(service, tmp_path):
    service.feed(workout().block)
    path, command = "/command?wearer=ada", '{"command": "name", "id": "m1", "name": "curl"}'
    assert service.ask(path, command, JSON | {"Origin": "http://site.example"})[0] == 403
    assert service.ask(path, command, JSON | {"Host": "site.example"})[0] == 403
    assert service.ask(path, command, {"Content-Type": "text/plain"})[0] == 415
    assert service.ask(path, "", JSON | {"Content-Length": "100000"})[0] == 413
    assert service.ask(path, "{", JSON)[0] == 400
    assert service.ask(path)[0] == 404
    assert not json.loads(service.ask("/command?wearer=bo", command, JSON)[1])["ok"]
    assert names(tmp_path) == {}
    assert json.loads(service.ask(path, command, JSON)[1])["ok"]
    assert names(tmp_path) == {"m1": "curl"}


def test_each_wearer_has_a_present_and_a_view_of_their_own(service):
    for wearer, samples in [("ada", 100), (AWKWARD_NAME, 200)]:
        service.feed(workout().block[:samples], wearer)
    for wearer, samples in [("ada", 100), (AWKWARD_NAME, 200)]:
        present = json.loads(service.ask(f"/now?wearer={quote(wearer)}")[1])["present"]
        assert present["signal"]["end"] == workout().block.times[samples - 1]
        view = json.loads(service.ask(f"/view?wearer={quote(wearer)}")[1])
        assert view["quality"]["samples"] == samples
    assert service.ask("/view?wearer=nobody") == (200, "null")


def test_stuck_browsers_hold_up_neither_the_engine_nor_other_browsers(service):
    with contextlib.ExitStack() as stuck:
        # Half never finish asking; half ask for far more than their buffers hold, and never read.
        for request in [
            b"GET / HTTP/1.1\r\n",
            b"GET / HTTP/1.1\r\nHost: localhost\r\n\r\n" * 80,
        ] * 8:
            client = stuck.enter_context(socket.socket())
            client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
            client.connect(("127.0.0.1", service.port))
            client.sendall(request)
        service.feed(workout().block)
        assert json.loads(service.ask("/now")[1])["present"]["signal"]["end"] == workout().end


def test_a_port_in_use_is_refused_and_is_free_again_after_a_stop(tmp_path):
    with reserved_port() as port:
        second = LivePage(f"127.0.0.1:{port}", tmp_path, None, correct=None)
        first = ServedPage(tmp_path, port=port)
        with contextlib.closing(first), pytest.raises(InputError, match="give another address"):
            second.start()
        second.start()
        assert first.ask("/")[0] == 200
        second.stop()
