import numpy as np
import pytest

from devices import simulator
from devices.samples import ImuBlock
from streamer import events
from streamer.pages.document import to_json
from streamer.pages.pulse import Pulse


def repeat(pulse, motif, starts, at=None):
    for start in starts:
        end = start + 2
        pulse.hear(
            events.MotifOccurrence(
                at=at or end, motif=motif, start=start, end=end, score=0.5, backfill=bool(at)
            )
        )
    counter = pulse.snapshot()["counter"]
    return counter["motif"], counter["count"]


def test_the_counter_counts_a_set_and_starts_again_after_a_pause():
    pulse = Pulse()
    assert repeat(pulse, "m1", [0, 2, 4]) == ("m1", 3)
    assert repeat(pulse, "m1", [60]) == ("m1", 1)
    assert repeat(pulse, "m2", [62, 64]) == ("m2", 2)


def test_repetitions_from_before_the_discovery_count_only_if_they_are_of_this_set():
    pulse = Pulse()
    assert repeat(pulse, "m1", [0, 2, 100, 102, 104], at=107) == ("m1", 3)
    assert repeat(pulse, "m2", [50, 52], at=107) == ("m1", 3)
    assert repeat(pulse, "m1", [106]) == ("m1", 4)


def test_a_withdrawn_motif_leaves_the_counter():
    pulse = Pulse()
    repeat(pulse, "m1", [0, 2])
    pulse.hear(events.MotifWithdrawn(at=5, motif="m1"))
    assert pulse.snapshot()["counter"] is None


def test_the_current_activity_follows_a_merge_until_it_ends():
    pulse = Pulse()
    pulse.hear(events.ActivityStarted(at=9, activity="a9", start=3))
    pulse.hear(events.ActivityMerged(at=10, activity="a9", into="a3"))
    assert pulse.snapshot()["activity"] == {"id": "a3", "start": 3}
    pulse.hear(events.ActivityEnded(at=20, activity="a3", start=3, end=20))
    assert pulse.snapshot()["activity"] is None


@pytest.mark.parametrize("samples", [1, 64, 10**6])
def test_the_signal_is_the_last_twenty_seconds_however_it_came(samples):
    pulse, scene = Pulse(), simulator.workout(sets=1)
    for block in scene.blocks(samples):
        pulse.see(block)
    signal = pulse.snapshot()["signal"]
    assert signal["end"] == scene.end
    assert signal["rate_hz"] == pytest.approx(50)
    assert signal["times"][0] == pytest.approx(-20, abs=0.05)
    assert len(signal["times"]) <= 501


def test_samples_that_are_not_numbers_do_not_reach_the_page():
    pulse = Pulse()
    pulse.see(ImuBlock(np.array([0, 1, np.nan]), np.array([[1, 0, 0], [np.inf, 0, 0], [0, 0, 1]])))
    assert '"acc":[[1.0],[0.0],[0.0]]' in to_json(pulse.snapshot())
