import struct
from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from devices.witmotion import WitMotion, frame_length

COUNTS = np.random.default_rng(0).integers(-4000, 4000, (60, 6))
NOON = datetime(2025, 3, 4, 12, tzinfo=UTC).timestamp()


def checked(kind, data):
    frame = bytes([0x55, kind]) + data
    return frame + bytes([sum(frame) % 256])


def clock(row):
    return struct.pack("<6BH", 25, 3, 4, 12, 0, row // 50, row % 50 * 20)


def log(length, counts=COUNTS):
    samples = []
    for row, values in enumerate(counts.tolist()):
        if length == 11:
            frames = [clock(row), struct.pack("<4h", *values[:3], 2500)]
            frames += [struct.pack("<4h", *values[3:], 0), bytes(8)]
            samples.append(b"".join(checked(0x50 + i, data) for i, data in enumerate(frames)))
        else:
            samples.append(
                (b"\x55\x61" + struct.pack("<9h", *values, 0, 0, 0) + clock(row))[:length]
            )
    return samples


def decode(data, step):
    decoder = WitMotion(frame_length(data))
    parts = [decoder.feed(data[at : at + step]) for at in range(0, len(data), step)]
    return [part for part in [*parts, decoder.finish()] if len(part)], decoder


@pytest.mark.parametrize("step", [7, 10_000])
@pytest.mark.parametrize("length", [11, 20, 28])
def test_each_frame_length_is_recognised_and_decoded_however_the_bytes_are_cut(length, step):
    parts, decoder = decode(b"\x01Uhalf" + b"".join(log(length)), step)
    assert np.concatenate([p.acc for p in parts]) == pytest.approx(COUNTS[:, :3] / 2048)
    rad_s = np.radians(COUNTS[:, 3:] * 2000 / 32768)
    assert np.concatenate([p.gyro for p in parts]) == pytest.approx(rad_s)
    assert decoder.skipped_bytes == 6
    if length != 20:
        times = np.concatenate([p.times for p in parts])
        assert times - NOON == pytest.approx(np.arange(60) / 50, abs=1e-6)


@pytest.mark.parametrize("length", [11, 20, 28])
def test_a_frame_that_lost_a_byte_costs_one_sample(length):
    samples = log(length)
    samples[30] = samples[30][:15] + samples[30][16:]
    parts, _ = decode(b"".join(samples), 64)
    expected = np.delete(COUNTS[:, :3], 30, axis=0) / 2048
    assert np.concatenate([p.acc for p in parts]) == pytest.approx(expected)


def test_a_reading_that_looks_like_a_header_does_not_shift_the_frames():
    counts = COUNTS.copy()
    counts[:, 4] = 0x6155
    parts, _ = decode(b"".join(log(20, counts)), 50)
    assert np.concatenate([p.acc for p in parts]) == pytest.approx(COUNTS[:, :3] / 2048)


def test_register_replies_between_timed_frames_are_passed_over():
    samples = log(28)
    samples.insert(20, b"\x55\x71" + bytes(18))
    parts, decoder = decode(b"".join(samples), 100)
    assert (sum(map(len, parts)), decoder.skipped_bytes) == (60, 0)


def test_text_and_noise_are_not_taken_for_frames():
    assert frame_length(b"UQ 0.1,0.2,9.8\n" * 100) is None
    assert frame_length(np.random.default_rng(1).bytes(2048)) is None


def test_a_real_log_is_read_whole(shared_data):
    parts, decoder = decode((shared_data / "exports" / "witmotion_11byte.bin").read_bytes(), 999)
    acc = np.concatenate([part.acc for part in parts])
    assert (len(acc), decoder.skipped_bytes) == (750, 0)
    assert np.median(np.linalg.norm(acc, axis=1)) == pytest.approx(1, abs=0.06)


@given(
    st.sampled_from([11, 20, 28]),
    st.lists(st.binary(max_size=30) | st.sampled_from(log(11)[:3] + log(20)[:3] + log(28)[:3])),
)
def test_any_bytes_give_the_same_samples_whole_or_in_pieces(length, pieces):
    whole, cut = WitMotion(length), WitMotion(length)
    expected = [whole.feed(b"".join(pieces)), whole.finish()]
    parts = [*map(cut.feed, pieces), cut.finish()]
    assert np.array_equal(*(np.concatenate([p.acc for p in side]) for side in (parts, expected)))
