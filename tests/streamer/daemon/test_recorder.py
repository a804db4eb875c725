import numpy as np
import pytest

from devices.recordings import read
from devices.samples import ImuBlock, StepBlock
from streamer.daemon.recorder import Recorder
from streamer.daemon.subscriptions import as_name
from streamer.names import check_wearer

HOUR = 1_700_002_800.0


def samples(start, count=500):
    noise = np.random.default_rng(0).normal(0, 0.1, (count, 3))
    return ImuBlock(start + np.arange(count) / 50, noise + np.array([0, 0, 1]))


def test_files_change_on_the_hour_and_replay_as_one_stream_with_the_steps(tmp_path):
    recorder, block = Recorder(tmp_path, 1e9), samples(HOUR - 4)
    for at in range(0, 500, 120):
        recorder.add_block("ada", block[at : at + 120])
        recorder.flush()
    recorder.add_block("ada", StepBlock(HOUR + np.array([0.0, 60, 120]), np.array([5.0, 0, 7])))
    recorder.flush()
    paths = sorted((tmp_path / "ada").iterdir())
    assert [path.name for path in paths] == [
        "imu-20231114T225956Z.csv.gz",
        "imu-20231114T230000Z.csv.gz",
        "steps-20231114T230000Z.csv.gz",
    ]
    blocks = list(read(*paths))
    acc = np.concatenate([b.acc for b in blocks if isinstance(b, ImuBlock)])
    assert acc == pytest.approx(block.acc, abs=1e-6)
    assert sum(b.values.sum() for b in blocks if isinstance(b, StepBlock)) == 12


def test_only_its_own_oldest_files_are_deleted_to_keep_the_limit(tmp_path):
    (tmp_path / "ada").mkdir()
    (tmp_path / "ada" / "thesis.csv.gz").write_bytes(bytes(100_000))
    recorder = Recorder(tmp_path, 30_000)
    for hour in range(10):
        recorder.add_block("ada", samples(HOUR + 3600 * hour))
    recorder.flush()
    *kept, thesis = sorted((tmp_path / "ada").iterdir())
    assert (thesis.name, kept[-1].name) == ("thesis.csv.gz", "imu-20231115T080000Z.csv.gz")
    assert 15_000 < sum(path.stat().st_size for path in kept) <= 30_000


def test_a_strangers_text_becomes_a_name_and_a_folder_of_its_own(tmp_path):
    texts = ["", " ", "..", ".", "a b", "a_b", "a\nb", "/etc", "é" * 500, "é" * 501, "\ud800"]
    recorder = Recorder(tmp_path / "kept", 1e9)
    for text in texts:
        recorder.add_block(check_wearer(as_name(text)), samples(HOUR, 5))
    recorder.flush()
    assert len(list(tmp_path.glob("kept/*/*.csv.gz"))) == len(texts)
