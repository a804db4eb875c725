import contextlib
import itertools
import random
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from devices.errors import InputError
from devices.samples import ImuBlock, StepBlock
from streamer import control
from streamer.engine import Engine
from streamer.events import MotifOccurrence
from streamer.hub import Hub, JsonLines, committer
from streamer.store import StateReader, Store
from tests.broker import wait_for
from tests.streamer.states import (
    NOON,
    ManualClock,
    full_disk,
    of_type,
    play,
    stored_events,
    workout,
)


def still(start, seconds=1):
    times = start + np.arange(50 * seconds) / 50
    return ImuBlock(times, np.tile([0, 0, 1.0], (len(times), 1)))


def test_events_are_those_of_a_bare_engine_and_are_heard_only_once_committed(tmp_path):
    engine, heard, clock = Engine("ada"), [], ManualClock()
    expected = [e for block in workout().blocks() for e in engine.feed(block)] + engine.pause()

    def sink(events):
        heard.extend(events)
        assert [event["id"] for event in stored_events(tmp_path)] == [event.id for event in heard]
        with StateReader(tmp_path) as reader:
            assert reader.parts("ada")["engine/clock"]["issued"] == len(heard)

    with Hub(Store(tmp_path), [sink], strict=True, clock=clock) as hub:
        play(hub, workout(), clock=clock)

    assert heard == expected
    assert len(heard) > 30


def test_an_event_goes_out_at_once_and_a_burst_shares_a_commit_within_the_second(tmp_path):
    batches, clock = [], ManualClock()
    with Hub(Store(tmp_path), [batches.append], clock=clock) as hub:
        for clock.now in (0.0, 0.25, 0.5, 0.75):
            hub.report("ada", "imu", "connected")
            hub.tick()

        assert [len(batch) for batch in batches] == [1, 3]


@pytest.mark.parametrize(
    ("name", "backfill", "commits"), [("on", False, 2), ("on", True, 1), (None, False, 1)]
)
def test_a_named_gesture_does_not_wait_for_the_next_commit(tmp_path, name, backfill, commits):
    event = MotifOccurrence(at=9, motif="m1", name=name, start=1, end=2, score=1, backfill=backfill)
    batches = []
    with Hub(Store(tmp_path), [batches.append], clock=ManualClock()) as hub:
        for _ in range(2):
            hub.session("ada").run(lambda _: [event])
            hub.tick()

        assert len(batches) == commits


def test_steps_are_saved_within_two_seconds_though_there_is_no_event(tmp_path):
    clock = ManualClock()
    with Hub(Store(tmp_path), clock=clock) as hub:
        hub.tick()
        hub.feed("ada", StepBlock(np.array([NOON]), np.array([12.0]), 60))
        clock.now += 2
        hub.tick()

        with StateReader(tmp_path) as reader:
            assert [(m.start, m.steps) for m in reader.minutes("ada")] == [(NOON, 12)]


def test_an_imus_totals_are_saved_within_a_minute_though_there_is_no_event(tmp_path):
    clock = ManualClock()
    with Hub(Store(tmp_path), clock=clock) as hub:
        for second, clock.now in enumerate((0, 1, 60)):
            hub.feed("ada", still(NOON + second))
            hub.tick()
            with StateReader(tmp_path) as reader:
                assert reader.quality("ada")["samples"] == (150 if clock.now == 60 else 50)


def test_after_a_restart_motifs_keep_their_ids_and_names_and_are_detected_at_once(tmp_path):
    with Hub(Store(tmp_path), strict=True) as hub:
        play(hub, workout())
        assert hub.apply("ada", {"command": "name", "id": "m1", "name": "curl"})["ok"]
    heard, again = [], workout(1, NOON + 3600)

    with Hub(Store(tmp_path), [heard.extend], strict=True) as hub:
        assert hub.session("ada").coverage.imu_until == workout().end
        play(hub, again)

    first = next(event for event in heard if event.type == "motif.occurrence")
    assert (first.motif, first.name) == ("m1", "curl")
    # The second repetition bears out the first, and takes the trellis one more to decide.
    assert first.end < again.truth[1].end
    assert first.at < again.truth[3].end
    assert not any(event.type == "motif.discovered" for event in heard)
    ids = [event["id"] for event in stored_events(tmp_path)]
    assert len(ids) == len(set(ids))


def test_gaps_are_counted_within_and_between_blocks(tmp_path):
    with Hub(Store(tmp_path)) as hub:
        block = still(NOON, 10)
        hub.feed("ada", block[(block.times < NOON + 2) | (block.times >= NOON + 5)])
        hub.feed("ada", still(NOON + 20))

    with StateReader(tmp_path) as reader:
        quality = reader.quality("ada")
    assert quality == pytest.approx({"samples": 400, "gaps": 2, "gap_s": 13.04, "skipped_rows": 0})


def test_wearers_past_the_cap_are_refused_with_one_warning_and_junk_takes_no_place(caplog):
    with Hub(most_wearers=2) as hub:
        for number in range(9):
            hub.report(f"junk{number}", "mqtt", "silent")
        taken = [hub.feed(name, still(NOON)) for name in ("", "a\nb", "a", "b", "c", "a")]

        assert taken == [False, False, True, True, False, True]
        assert list(hub.sessions) == ["junk0", "junk1", "a", "b"]
    assert caplog.text.count("ignoring") == 1


class FailingEngine(Engine):
    """Raises `error` at an empty block, with its state half changed."""

    error = ZeroDivisionError

    def feed(self, block):
        if not len(block):
            self._names["m1"] = "half done"
            raise self.error
        return super().feed(block)


def test_a_fault_sends_one_engine_back_to_its_last_commit_and_spares_the_others(tmp_path, caplog):
    clock = ManualClock()
    with Hub(Store(tmp_path), make_engine=lambda name, _: FailingEngine(name), clock=clock) as hub:
        play(hub, workout())
        hub.commit()
        known = [motif.id for motif in hub.engine("ada").motifs]

        assert not hub.feed("ada", still(NOON)[:0])
        assert not hub.feed("ada", still(NOON + 900))
        assert hub.feed("bob", still(NOON))
        clock.now += 3
        assert hub.feed("ada", still(NOON + 901))

        assert known
        assert [(m.id, m.name) for m in hub.engine("ada").motifs] == [(id, None) for id in known]
    assert "ada's engine failed" in caplog.text


def test_an_engine_that_always_fails_is_tried_ever_less_often(caplog):
    clock = ManualClock()
    with Hub(make_engine=lambda name, _: FailingEngine(name), clock=clock) as hub:
        for clock.now in range(600):
            hub.feed("ada", still(NOON)[:0])

    assert 5 < caplog.text.count("engine failed") < 12


def test_an_engine_stopped_by_ctrl_c_in_mid_step_is_not_saved(tmp_path, monkeypatch):
    monkeypatch.setattr(FailingEngine, "error", KeyboardInterrupt)
    hub = Hub(Store(tmp_path), make_engine=lambda name, _: FailingEngine(name))
    hub.feed("ada", still(NOON))
    hub.commit()

    with pytest.raises(KeyboardInterrupt), hub:
        hub.feed("ada", still(NOON)[:0])

    with StateReader(tmp_path) as reader:
        assert (reader.quality("ada")["samples"], reader.names("ada")) == (50, {})


def test_a_full_disk_is_reported_once_and_what_was_held_back_follows(tmp_path, caplog):
    heard, clock = [], ManualClock()
    with Hub(Store(tmp_path), [heard.extend], clock=clock) as hub:
        with full_disk(hub.store):
            play(hub, workout(), clock=clock)
            assert "full" in hub.committer.error
            assert [event.id for event in heard] == [e["id"] for e in stored_events(tmp_path)]
            assert not [event for event in heard if event.type.startswith("motif")]
        clock.now += 10
        hub.tick()

        assert hub.committer.error is None
        assert len(heard) == hub.engine("ada")._issued == len(stored_events(tmp_path))
    assert caplog.text.count("held back") == 1


def test_a_disk_that_stays_full_costs_the_oldest_reports_and_not_the_discoveries(
    tmp_path, caplog, monkeypatch
):
    monkeypatch.setattr(committer, "_MOST_HELD_EVENTS", 12)
    with Hub(Store(tmp_path)) as hub:
        with full_disk(hub.store):
            hub.feed("ada", workout().block)
            assert not hub.commit()
        assert hub.commit()
        kept, engine = stored_events(tmp_path), hub.engine("ada")

        assert len(kept) == 12
        assert {e["motif"] for e in of_type(kept, "motif.discovered")} >= {
            motif.id for motif in engine.motifs
        }
        assert f"{engine._issued - 12} events lost" in caplog.text


def test_an_sink_that_fails_is_reported_once_and_the_others_go_on(caplog):
    heard, full = [], JsonLines("/dev/full")
    with Hub(None, [full, heard.extend]) as hub:
        for _ in range(3):
            hub.report("ada", "imu", "lost")
            hub.tick()
    full.close()

    assert len(heard) == 3
    assert caplog.text.count("No space left on device: '/dev/full'") == 1


@pytest.mark.parametrize("folder", ["state", "long" * 40])
def test_other_threads_and_processes_correct_through_the_hubs_own_loop(tmp_path, folder):
    directory = tmp_path / folder
    naming = {"command": "name", "id": "m1", "name": "\N{FLEXED BICEPS}" * 80}
    with Hub(Store(directory), strict=True) as hub, ThreadPoolExecutor() as others:
        hub.feed("ada", workout().block)
        by_socket = others.submit(control.ask, directory, "ada", naming)
        by_call = others.submit(hub.correct, "eve", naming)
        wait_for(lambda: by_socket.done() and by_call.done(), hub.tick)

        assert by_socket.result() == {"ok": True, **naming}
        assert by_call.result() == {"ok": False, **naming, "error": "there is no wearer 'eve'"}
        assert stored_events(directory)[-1]["name"] == naming["name"]
    assert control.ask(directory, "ada", naming) is None


def test_a_flood_of_commands_is_turned_away_and_not_queued():
    with Hub() as hub:
        answers = [hub.submit("ada", {}) for _ in range(200)]

        assert "too many" in answers[-1].result(0)["error"]
    assert all(answer.done() for answer in answers)


def test_parts_that_the_engine_cannot_restore_are_refused(tmp_path):
    with Hub(Store(tmp_path)) as hub:
        hub.feed("ada", still(NOON))
    store = Store(tmp_path)
    store._database.execute("DELETE FROM parts WHERE key = 'engine/clock'")

    with Hub(store) as hub, pytest.raises(InputError, match=r"damaged \(ada cannot be restored"):
        hub.resume()


# It commits as often as it can, so that a kill is likely to fall inside a commit.
WRITER = """
import itertools, sys
from devices import simulator
from streamer.hub import Hub, JsonLines
from streamer.store import Store

hub = Hub(Store(sys.argv[1]), [JsonLines("-")], strict=True, clock=itertools.count(0, 40).__next__)
for block in simulator.endless(start=hub.session("ada").coverage.now + 60, block_s=1.0):
    hub.feed("ada", block)
    hub.tick()
"""


def test_after_sigkill_the_state_opens_and_agrees_with_every_event_that_went_out(tmp_path):
    rng, ids = random.Random(1), []
    for _ in range(3):
        command = [sys.executable, "-c", WRITER, tmp_path]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as writer:
            lines = list(itertools.islice(writer.stdout, rng.randint(15, 30)))
            writer.kill()
            lines += [line for line in writer.stdout if line.endswith("\n")]
        ids += [line.split('"id":"')[1][:20] for line in lines]

        stored = stored_events(tmp_path)
        assert [event["id"] for event in stored if event["id"] in ids] == ids
        with contextlib.closing(Store(tmp_path)) as store:
            assert store.parts("ada")["engine/clock"]["issued"] == len(stored)

    with StateReader(tmp_path) as reader:
        known = {motif.id for motif in reader.engine("ada").motifs}
        # The writer may have got as far as walking, which has no occurrences.
        assert set() < {event.motif for event in reader.occurrences("ada")} <= known
    discovered, merged, withdrawn = (
        [event["motif"] for event in of_type(stored, f"motif.{kind}")]
        for kind in ("discovered", "merged", "withdrawn")
    )
    assert known == set(discovered) - {*merged, *withdrawn}
    assert len(ids) >= 45
    assert len(discovered) == len(set(discovered))
