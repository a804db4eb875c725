import numpy as np
import pytest

from devices import simulator
from devices.samples import ImuBlock
from streamer import events
from streamer.pages.document import to_json
from streamer.pages.status import LiveStatus


def repeat(status, motif, starts, at=None):
    for start in starts:
        end = start + 2
        status.add_event(
            events.MotifOccurrence(
                at=at or end, motif=motif, start=start, end=end, score=0.5, backfill=bool(at)
            )
        )
    counter = status.snapshot()["counter"]
    return counter["motif"], counter["count"]


def test_the_counter_counts_a_set_and_starts_again_after_a_pause():
    status = LiveStatus()
    assert repeat(status, "m1", [0, 2, 4]) == ("m1", 3)
    assert repeat(status, "m1", [60]) == ("m1", 1)
    assert repeat(status, "m2", [62, 64]) == ("m2", 2)


def test_repetitions_from_before_the_discovery_count_only_if_they_are_of_this_set():
    status = LiveStatus()
    assert repeat(status, "m1", [0, 2, 100, 102, 104], at=107) == ("m1", 3)
    assert repeat(status, "m2", [50, 52], at=107) == ("m1", 3)
    assert repeat(status, "m1", [106]) == ("m1", 4)


def test_a_withdrawn_motif_leaves_the_counter():
    status = LiveStatus()
    repeat(status, "m1", [0, 2])
    status.add_event(events.MotifWithdrawn(at=5, motif="m1"))
    assert status.snapshot()["counter"] is None


def test_the_current_activity_follows_a_merge_until_it_ends():
    status = LiveStatus()
    status.add_event(events.ActivityStarted(at=9, activity="a9", start=3))
    status.add_event(events.ActivityMerged(at=10, activity="a9", into="a3"))
    assert status.snapshot()["activity"] == {"id": "a3", "start": 3}
    status.add_event(events.ActivityEnded(at=20, activity="a3", start=3, end=20))
    assert status.snapshot()["activity"] is None


@pytest.mark.parametrize("samples", [1, 64, 10**6])
def test_the_signal_is_the_last_twenty_seconds_however_it_came(samples):
    status, scene = LiveStatus(), simulator.workout(sets=1)
    for block in scene.blocks(samples):
        status.add_block(block)
    signal = status.snapshot()["signal"]
    assert signal["end"] == scene.end
    assert signal["rate_hz"] == pytest.approx(50)
    assert signal["times"][0] == pytest.approx(-20, abs=0.05)
    assert len(signal["times"]) <= 501


def test_samples_that_are_not_numbers_do_not_reach_the_page():
    status = LiveStatus()
    status.add_block(
        ImuBlock(np.array([0, 1, np.nan]), np.array([[1, 0, 0], [np.inf, 0, 0], [0, 0, 1]]))
    )
    assert '"acc":[[1.0],[0.0],[0.0]]' in to_json(status.snapshot())
