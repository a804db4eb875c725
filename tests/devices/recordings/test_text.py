"""Encodings, separators, compression, and what is no table at all."""

import bz2
import gzip
import lzma
import os
import threading
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from devices.errors import InputError
from devices.recordings import read, sources
from devices.recordings.tables.cells import Dialect, parse_rows
from tests.devices.recordings.made_up import load, save, stamps, table, walker, wrist

IMU = table(
    "time,ax (m/s²),ay (m/s²),az (m/s²),gx,gy,gz", *(wrist()[0], wrist()[1] * 9.8, wrist()[2])
)
STEPS = table("time,steps", stamps(np.arange(400) * 3600, "%Y-%m-%d %H:%M"), walker(400) * 40)


def each_line(text, change):
    return "".join(change(line) + "\n" for line in text.splitlines())


def after_header(text, extra):
    return text.replace("\n", f"\n{extra}\n", 1)


RESAVED = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "Windows code page": lambda text: text.encode("cp1252"),
    "DOS code page": lambda text: text.encode("cp850"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "doubled line ends": lambda text: text.replace("\n", "\r\r\n"),
    "no last line end": str.rstrip,
    "capitals": str.upper,
    "semicolons": lambda text: text.replace(",", ";"),
    "bars": lambda text: text.replace(",", " | "),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "quoted": lambda text: each_line(text, lambda line: '"' + line.replace(",", '","') + '"'),
    "quoted decimal commas": lambda text: each_line(
        text, lambda line: '"' + line.replace(",", '","').replace(".", ",") + '"'
    ),
    "trailing separators": lambda text: text.replace("\n", ",,\n"),
    "leading separator": lambda text: each_line(text, lambda line: "," + line),
    "reversed columns": lambda text: each_line(text, lambda line: ",".join(line.split(",")[::-1])),
    "title rows": lambda text: (
        "My export, made in 2024\nSubject,17\nExported,2024-05-06\n\n" + text
    ),
    "sep line": lambda text: "sep=;\n" + text.replace(",", ";"),
    "comments and blank rows": lambda text: (
        after_header(text, "# moved the strap\n\n,,\n   ") + ",,\n\n"
    ),
    "code fence": lambda text: f"```csv\n{text}```\n",
    "padded with NUL": lambda text: text + "\0" * 5000,
    "typographic minus": lambda text: text.replace(",-", ",\N{MINUS SIGN}"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "gzip in members": lambda text: (
        gzip.compress(text[:999].encode()) + gzip.compress(text[999:].encode())
    ),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
}


def assert_same(whole, clean):
    for field in vars(clean.blocks[0]).keys() - {"epoch_s", "unit"}:
        np.testing.assert_array_equal(getattr(whole, field), getattr(clean, field))


@pytest.mark.parametrize("form", RESAVED)
@pytest.mark.parametrize("text", [IMU, STEPS], ids=["imu", "steps"])
def test_a_resaved_file_gives_the_clean_file_s_result(tmp_path, text, form):
    whole = load(save(tmp_path, RESAVED[form](text), "other.CSV"))
    assert_same(whole, load(save(tmp_path, text)))
    assert whole.recording.skipped_rows == 0


@pytest.mark.parametrize(
    ("delimiter", "mark"), [(";", "."), (";", ","), ("\t", "'"), (";", "\xa0")]
)
@pytest.mark.parametrize("least", [150, 1001])
def test_grouped_digits_are_thousands_of_steps(tmp_path, delimiter, mark, least):
    steps = walker(60) * 90 + least
    cells = [f"{count:,}".replace(",", mark) for count in steps]
    days = stamps(np.arange(60) * 86400, "%d.%m.%Y")
    text = table(f"date{delimiter}steps", days, cells, delimiter=delimiter)
    assert load(save(tmp_path, text)).values.tolist() == steps.tolist()


def test_three_decimals_are_no_thousands(tmp_path):
    text = table("ms;x;y;z", np.arange(100) * 20, "5.123;-5.456;6.345", delimiter=";")
    np.testing.assert_allclose(load(save(tmp_path, text)).acc[0, 0], 5.123 / 9.80665)


@pytest.mark.parametrize("size", [97, 1000, 30_000])
def test_the_size_of_chunks_changes_nothing(tmp_path, monkeypatch, size):
    path = save(tmp_path, IMU.replace("\n", "\r\n").encode("utf-16"))
    clean = load(path)
    recording = read(path)
    monkeypatch.setattr(sources, "CHUNK_BYTES", size)
    np.testing.assert_array_equal(np.vstack([block.gyro for block in recording]), clean.gyro)
    assert recording.bytes_read == recording.total_bytes == path.stat().st_size


def test_bad_rows_are_skipped_counted_and_located(tmp_path, caplog):
    lines = IMU.splitlines()
    lines[10], lines[500], lines[700] = "0.18,nan,1,1,0,0,0", lines[0], '14,"1,1,1,0,0,0'
    whole = load(save(tmp_path, "\n".join(lines)[:-20]))
    assert (len(whole.times), whole.recording.skipped_rows) == (996, 4)
    assert "skipped 4 rows with a missing or unreadable value, the first at line 11" in caplog.text


def test_a_header_is_found_above_many_bad_rows(tmp_path):
    whole = load(save(tmp_path, after_header(IMU, "\n".join(["a,b,c,d,e,f,g"] * 40))))
    assert (len(whole.times), whole.recording.skipped_rows) == (1000, 40)


def test_a_truncated_gzip_gives_its_whole_rows_and_a_warning(tmp_path, caplog):
    packed = gzip.compress(IMU.encode())
    whole = load(save(tmp_path, packed[: len(packed) // 2]))
    assert 400 < len(whole.times) < 600
    np.testing.assert_array_equal(whole.gyro, load(save(tmp_path, IMU)).gyro[: len(whole.times)])
    assert "is cut short" in caplog.text


def test_a_single_row_is_a_recording(tmp_path):
    assert load(save(tmp_path, "time,ax,ay,az\n0,0,0,1")).acc.tolist() == [[0, 0, 1]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("time,ax,ay,az\n", "no rows of numbers follow"),
        ("time,ax,ay,az\n" + "a,b,c,d\n" * 50, "no rows of numbers"),
        ("time,ax,ay,az\n" + "".join(f"{n / 50},nan,nan,nan\n" for n in range(50)), "--columns"),
        ("time,x,y,z\n" + "".join(f"0,{n:02},0,12,0,31,9,81\n" for n in range(50)), "decimal"),
        ("time,heart rate\n" + "".join(f"{n},{60 + n % 7}\n" for n in range(50)), "--columns"),
        ('{"samples": [[0, 1], [0, 1]]}', "JSON"),
        (b"\x1f\x8b\x08\x00", "cut short"),
        (b"PK\x03\x04 and no more", "zip archive"),
        (b"MD\xfc\x03" + bytes(1020), "Axivity"),
        (np.random.default_rng(0).bytes(4000), "neither text"),
        ("1," * 2_000_000, "line 1: longer than"),
        (IMU + "1," * 2_000_000, "line 1002: longer than"),
        (IMU + "\n" * 2_000_000, "no row in over"),
    ],
    ids=lambda value: repr(value[:24]),
)
def test_what_is_no_recording_is_refused_by_name(tmp_path, content, message):
    with pytest.raises(InputError, match=f"recording.csv.*{message}"):
        load(save(tmp_path, content))


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"absent\.csv: No such file"):
        read(tmp_path / "absent.csv")


def test_archives_that_explode_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(sources, "_ALWAYS_ALLOWED_BYTES", 1000)
    rows = b"# rate: 50\nx,y,z\n" + b"0,0,1\n" * 500_000
    with zipfile.ZipFile(tmp_path / "bomb.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", rows)
    for path in (tmp_path / "bomb.zip", save(tmp_path, bz2.compress(rows))):
        with pytest.raises(InputError, match="unpacks to over"):
            load(path)


def test_a_live_pipe_yields_rows_before_it_ends(tmp_path, monkeypatch):
    monkeypatch.setattr(sources, "_LIVE_HEAD_S", 0.05)
    os.mkfifo(pipe := tmp_path / "pipe")
    has_read, waits = threading.Event(), []

    def write():
        with pipe.open("w") as file:
            file.write(IMU[:30_000])
            file.flush()
            waits.append(has_read.wait(30))
            file.write(IMU[30_000:])

    (writer := threading.Thread(target=write)).start()
    recording = read(pipe)
    first = next(iter(recording))
    has_read.set()
    assert len(first) + sum(map(len, recording)) == 1000
    writer.join()
    assert waits == [True]
    assert recording.total_bytes is None


CELLS = st.sampled_from(["1", "-2.5", "3e2", " 4 ", '"5"', "", "nan", "x", '"', "1,5", "inf", "#"])


@given(st.lists(st.lists(CELLS, max_size=4).map(";".join), max_size=120), st.booleans())
def test_many_lines_read_at_once_as_they_do_one_by_one(lines, has_decimal_comma):
    dialect = Dialect(";", " ", has_decimal_comma)
    rows = parse_rows(lines, 1, dialect, [0, 2], [])
    singles = [
        parse_rows([line, "bad"], at, dialect, [0, 2], []) for at, line in enumerate(lines, 1)
    ]
    assert rows.lines.tolist() == [line for one in singles for line in one.lines[:-1]]
    expected = [row for one in singles for row in one.stack([0, 2])[:-1]]
    np.testing.assert_array_equal(rows.stack([0, 2]), np.reshape(expected, (-1, 2)))
