import gzip
import json
import subprocess
import sys

import pytest
from click.testing import CliRunner

from streamer.cli.inspect import inspect
from tests.devices.recordings.made_up import GRAVITY, save, table, wrist

T, ACC, GYRO = wrist()
TEXT = table("time,ax,ay,az,gx,gy,gz", T + 5 * (T > 10), ACC * GRAVITY, GYRO) + "oops\n"


def run(*arguments, data=b""):
    command = [sys.executable, "-c", "from streamer.cli import main; main()", "inspect", *arguments]
    return subprocess.run(command, input=data, capture_output=True, check=False, timeout=120)


def test_json_describes_gzip_on_standard_input():
    flags = ["--json", "--start", "2024-07-01T08:00", "--timezone", "Europe/Berlin"]
    done = run("-", *flags, data=gzip.compress(TEXT.encode()))
    found = json.loads(done.stdout)
    assert (found["samples"], found["gaps"], found["skipped_rows"]) == (1000, 1, 1)
    assert (found["rate_hz"], found["duration_s"]) == (50, 24.98)
    assert found["start"] == "2024-07-01T08:00:00.000+02:00"
    assert found["channels"] == ["ax", "ay", "az", "gx", "gy", "gz"]
    assert found["median_magnitude_g"] == pytest.approx(1, abs=0.01)
    assert b"skipped 1 row" in done.stderr


def test_the_table_says_what_was_understood_and_why(tmp_path):
    output = CliRunner().invoke(inspect, [str(save(tmp_path, TEXT))]).output
    assert "'ax', 'ay', 'az' in m/s2 (gravity reads 9.8" in output
    assert "in rad/s (by the turning of gravity" in output
    assert "1, the longest 5.02 s" in output


def test_an_ambiguous_file_exits_2_with_the_flag_that_settles_it():
    done = run("-", data=table("x,y,z", ACC).encode())
    assert (done.returncode, done.stdout) == (2, b"")
    assert done.stderr.count(b"\n") == 1
    assert b"--rate" in done.stderr
