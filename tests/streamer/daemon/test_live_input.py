import math

from hypothesis import given, settings
from hypothesis import strategies as st

from devices import simulator
from devices.live.readings import Moment, Steps
from streamer.daemon import inbox
from streamer.daemon.live_input import LiveInput
from streamer.daemon.sensor import LiveSensor
from streamer.daemon.settings import SensorSettings
from streamer.hub import Hub


def test_an_upload_of_steps_reaches_the_engine_in_one_block_and_whole():
    days, seen = simulator.weeks(days=2).block, []
    sensor = LiveSensor("ada", "phone", None, SensorSettings())
    with Hub() as hub:
        live = LiveInput(hub.session("ada"), [lambda _, block: seen.append(block)], inbox.now())
        for time, count in zip(days.times, days.values, strict=True):
            live.take(sensor, Steps(count, False, time), inbox.now())
        live.release(math.inf, inbox.now())

        assert [len(block) for block in seen] == [len(days)]
        assert sum(day.total for day in hub.engine("ada").overview().days) == days.values.sum()


@settings(deadline=None, max_examples=40)
@given(st.lists(st.integers(0, 11), min_size=1, max_size=30))
def test_each_report_of_steps_counts_once_however_they_are_reordered_and_repeated(numbers):
    sensor = LiveSensor("ada", "phone", None, SensorSettings())
    with Hub() as hub:
        live = LiveInput(hub.session("ada"), [], inbox.now())
        for number in numbers:
            live.take(sensor, Steps(2**number, False, 1.7e9 + 10 * number), inbox.now())
            live.release(math.inf, inbox.now())

        total = sum(day.total for day in hub.engine("ada").overview().days)
    assert total == sum(2**number for number in set(numbers))


def test_teaching_with_the_sensor_off_gives_up_within_half_a_minute():
    with Hub() as hub:
        session = hub.session("ada")
        live = LiveInput(session, [], Moment(0.0, 1.7e9))
        session.run(lambda engine: engine.teach("lights"))
        for second in range(31):
            live.release(math.inf, Moment(second, 1.7e9 + second))

        assert [event.type for event in session.events] == ["teaching.started", "teaching.failed"]
