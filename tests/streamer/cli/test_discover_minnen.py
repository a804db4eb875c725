import pytest

from devices import simulator
from tests.streamer.commands import wristwise


@pytest.fixture(scope="module")
def experiment(tmp_path_factory):
    """The first quarter of the paper's experiment."""
    whole = simulator.minnen(101)
    truth = whole.truth[: len(whole.truth) // 4]
    part = simulator.Simulation(whole.block[: whole.block.times.searchsorted(truth[-1].end)], truth)
    return part.write_csv(tmp_path_factory.mktemp("minnen") / "experiment.csv"), truth


def occurrences(path, *flags):
    events = wristwise("discover", path, "--method", "minnen", "--events", "-", *flags).events
    return [event for event in events if event["type"] == "motif.occurrence"]


def test_it_finds_six_exercises_a_repetition_at_a_time(experiment):
    path, truth = experiment
    found = occurrences(path)
    pairs = [
        (one["motif"], span.label)
        for one in found
        for span in truth
        if abs(one["start"] - span.start) + abs(one["end"] - span.end) < (span.end - span.start) / 2
    ]
    assert len(set(pairs)) == len({one["motif"] for one in found}) == 6
    assert 2 * len(pairs) >= 0.85 * (len(found) + len(truth))


def test_a_flag_reaches_the_pipeline(experiment):
    found = occurrences(experiment[0], "--seed-threshold", 1, "--split-ratio", 100)
    assert len({one["motif"] for one in found}) == 1


@pytest.mark.parametrize(
    "flags",
    [
        ("--symbols", 20),
        ("--symbols", 1, "--method", "minnen"),
        ("--score-threshold", 1, "--method", "minnen"),
        ("--merge-distance", "nan", "--method", "minnen"),
    ],
)
def test_a_flag_that_cannot_be_used_is_refused_by_name(experiment, flags):
    status, _, err = wristwise("discover", experiment[0], *flags)
    assert (status, flags[0] in err) == (2, True)
