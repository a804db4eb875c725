"""Research loggers' own files, workbooks and Apple Health's XML, written here and read back."""

import contextlib
import gzip
import io
import struct
import zipfile
from datetime import timedelta
from functools import reduce
from operator import xor

import numpy as np
import pytest

from devices.errors import InputError
from devices.recordings import read_people, sources
from tests.devices.recordings.made_up import START, UNIX, load, save, stamps, walker, wrist

T, ACC, GYRO = wrist(24)
COUNTS = (ACC * 256).round().astype(int)


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return content.getvalue()


def cwa(layout):
    """At a nominal 50 Hz, with the stamp on the first sample of each block."""
    if layout == 0x30:
        samples = ((COUNTS & 1023) << [0, 10, 20]).sum(axis=1).astype("<u4")
    else:
        rates = (np.degrees(GYRO) / 250 * 2**15).round()
        samples = np.hstack([rates] * (layout == 0x62) + [COUNTS * 8]).astype("<i2")
    content, count = b"MD\xfc\x03" + bytes(1020), 480 // samples[:1].nbytes
    for at in range(0, len(T), count):
        t = START + timedelta(seconds=T[at])
        stamp = reduce(
            lambda bits, field: bits << field[1] | field[0],
            zip((t.month, t.day, t.hour, t.minute, t.second), (4, 5, 5, 6, 6), strict=True),
            t.year - 2000,
        )
        fraction = round(t.microsecond / 1e6 * 2**15)
        fields = (508, 0x8000 | fraction, 1, at, stamp, 3 << 13 | 5 << 10, 0, 9, layout)
        block = b"AX" + struct.pack("<HHIIIHIBBhH", *fields, -(fraction * 50 >> 15), count)
        block += samples[at : at + count].tobytes()
        content += block + struct.pack("<H", -sum(struct.unpack("<255H", block)) % 2**16)
    return content


def twelve_bits(counts):
    return "".join(f"{count & 4095:03X}" for count in counts.ravel())


def geneactiv():
    lines = ["Device Identity", "Time Zone:GMT +00:00", "Calibration Data"]
    lines += [f"{axis} gain:25600\r\n{axis} offset:300" for axis in "xyz"]
    for at, stamp in zip(range(0, len(T), 300), stamps(T[::300], "%F %T:%3"), strict=True):
        lines += [
            "Recorded Data",
            f"Page Time:{stamp}",
            "Unassigned:",
            "Measurement Frequency:50.0",
        ]
        lines.append(twelve_bits(np.c_[COUNTS[at : at + 300] + 3, np.zeros(300, int)]))
    return "\r\n".join([*lines, ""]).encode()


def record(kind, second, payload):
    body = struct.pack("<BBIH", 0x1E, kind, int(UNIX + second), len(payload)) + payload
    return body + bytes([reduce(xor, body, 0xFF)])


def packed(counts):
    return bytes.fromhex(twelve_bits(counts[:, [1, 0, 2]]))


def gt3x(log, member="log.bin"):
    start, end = ((int(UNIX) + second + 62_135_596_800) * 10**7 for second in (0, 24))
    info = f"Serial Number: MOS1\r\nSample Rate: 50\r\nStart Date: {start}\r\n"
    return zipped({"info.txt": f"{info}Last Sample Time: {end}\r\n", member: log})


SECONDS = COUNTS.reshape(-1, 50, 3)
WIDE = [record(0x1A, at, counts.astype("<i2").tobytes()) for at, counts in enumerate(SECONDS)]
LOGGERS = {
    "packed.cwa": cwa(0x30),
    "ax3.cwa": cwa(0x32),
    "ax6.cwa": cwa(0x62),
    "ax6.cwa.gz": gzip.compress(cwa(0x62)),
    "geneactiv.bin": geneactiv(),
    "wide.gt3x": gt3x(b"".join(WIDE)),
    "packed.gt3x": gt3x(b"".join(record(0, at, packed(c)) for at, c in enumerate(SECONDS))),
    "old.gt3x": gt3x(packed(COUNTS), "activity.bin"),
    "nested.zip": zipped({"ada/week.gt3x": gt3x(b"".join(WIDE))}),
}


@pytest.mark.parametrize("chunk_bytes", [1000, sources.CHUNK_BYTES])
@pytest.mark.parametrize("name", LOGGERS)
def test_a_logger_s_file_gives_what_was_written(tmp_path, monkeypatch, caplog, name, chunk_bytes):
    monkeypatch.setattr(sources, "CHUNK_BYTES", chunk_bytes)
    whole = load(save(tmp_path, LOGGERS[name], name))
    np.testing.assert_allclose(whole.times - UNIX, T, atol=1e-3)
    np.testing.assert_array_equal(whole.acc, COUNTS / 256)
    if "ax6" in name:
        np.testing.assert_allclose(whole.gyro, GYRO, atol=1e-3)
    assert not caplog.text


def test_a_logger_s_clock_is_the_wearer_s_local_time(tmp_path, caplog):
    whole = load(save(tmp_path, geneactiv()), timezone="Asia/Tokyo")
    assert whole.times[0] == UNIX - 9 * 3600
    assert "its clock was set +0 h from UTC" in caplog.text


def test_an_actigraph_s_idle_sleep_is_stillness_and_other_silence_a_gap(tmp_path):
    log = [*WIDE[:5], record(3, 5, b"\x08"), record(3, 9, b"\x09"), *WIDE[9:12], *WIDE[15:20]]
    whole = load(save(tmp_path, gt3x(b"".join([*log, record(3, 20, b"\x08")]))))
    np.testing.assert_allclose(whole.times - UNIX, np.delete(T, np.s_[600:750]), atol=1e-3)
    assert (whole.acc[250:450] == COUNTS[249] / 256).all()
    assert (whole.acc[-200:] == COUNTS[999] / 256).all()


def spoiled(content, at):
    return content[:at] + b"\xa5" + content[at + 1 :]


@pytest.mark.parametrize(
    ("content", "samples", "warning"),
    [
        (cwa(0x32)[:-100], 1120, "cut short"),
        (spoiled(cwa(0x32), 2100), 1120, "1 damaged block"),
        (geneactiv()[:-1202], 1100, "cut short"),
        (gt3x(b"".join(WIDE)[:-9]), 1150, "cut short"),
        (gt3x(spoiled(b"".join(WIDE), 1000)), 1150, "1 damaged block"),
    ],
    ids=range(5),
)
def test_a_damaged_file_gives_its_whole_part(tmp_path, caplog, content, samples, warning):
    whole = load(save(tmp_path, content))
    assert len(whole.times) == samples
    np.testing.assert_array_equal(
        whole.acc, COUNTS[((whole.times - UNIX) * 50).round().astype(int)] / 256
    )
    assert warning in caplog.text


def xlsx(**sheets):
    """Cells are text, numbers, or (serial days,) for a date. Rows are a list, or by number."""
    main = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
    relation = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"

    def cell(place, value):
        if isinstance(value, str):
            return f'<c r="{place}" t="inlineStr"><is><t>{value}</t></is></c>'
        style, number = (1, value[0]) if isinstance(value, tuple) else (0, value)
        return f'<c r="{place}" s="{style}"><v>{number}</v></c>'

    members, tabs, links = {}, "", ""
    link = f'<Relationship Id="{{}}" Type="{relation}/{{}}" Target="{{}}.xml"/>'.format
    for name, rows in sheets.items():
        tabs += f'<sheet name="{name}" sheetId="{len(members) + 1}" r:id="{name}"/>'
        links += link(name, "worksheet", f"worksheets/{name}")
        data = ""
        for n, row in rows.items() if isinstance(rows, dict) else enumerate(rows, 1):
            cells = (cell(f"{'ABCD'[at]}{n}", value) for at, value in enumerate(row))
            data += f'<row r="{n}">{"".join(cells)}</row>'
        sheet = f'<worksheet xmlns="{main}"><sheetData>{data}</sheetData></worksheet>'
        members[f"xl/worksheets/{name}.xml"] = sheet
    office = link("w", "officeDocument", "xl/workbook")
    styles = '<cellXfs><xf numFmtId="0"/><xf numFmtId="22"/></cellXfs>'
    members |= {
        "_rels/.rels": f"<Relationships>{office}</Relationships>",
        "xl/workbook.xml": f'<workbook xmlns:r="{relation}"><sheets>{tabs}</sheets></workbook>',
        "xl/_rels/workbook.xml.rels": f"<Relationships>{links}</Relationships>",
        "xl/styles.xml": f"<styleSheet>{styles}</styleSheet>",
    }
    return zipped(members)


STEPS = walker(48)
HOURS = [["Time", "Steps"], *([(45365 + hour / 24,), count] for hour, count in enumerate(STEPS))]


def test_a_workbook_s_sheet_of_steps_is_found_among_others(tmp_path):
    whole = load(save(tmp_path, xlsx(Notes=[["Worn on the left"]], Data=[["Report"], *HOURS])))
    np.testing.assert_array_equal(whole.times, 1710374400 + 3600 * np.arange(48))
    assert whole.values.tolist() == STEPS.tolist()


def test_a_workbook_of_motion_keeps_its_milliseconds(tmp_path):
    rows = [[((UNIX + t) / 86400 + 25569,), *acc] for t, acc in zip(T, ACC, strict=True)]
    whole = load(save(tmp_path, xlsx(Data=[["time", "ax", "ay", "az"], *rows])))
    np.testing.assert_allclose(whole.times - UNIX, T, atol=1e-3)
    np.testing.assert_allclose(whole.acc, ACC, atol=1e-6)


def test_like_sheets_are_people(tmp_path):
    path = save(tmp_path, xlsx(ada=HOURS, bo=HOURS), "study.xlsx")
    assert [person.id for person in read_people(path)] == ["ada", "bo"]


def health(doctype=""):
    rows = [
        f'<Record type="HKQuantityTypeIdentifier{kind}" sourceName="{source}" '
        f'device="&lt;&lt;HKDevice&gt;, name:x" startDate="2024-03-14 {hour:02}:00:00 +0100" '
        f'endDate="2024-03-14 {hour:02}:02:00 +0100" value="{value}">\n'
        '  <MetadataEntry key="a" value="7"/>\n </Record>'
        for kind, source, value in (
            ("StepCount", "&e; iPhone", 150),
            ("HeartRate", "Watch", 70),
            ("StepCount", "Ada&apos;s Watch", 200),
        )
        for hour in range(8, 20)
    ]
    return "\n ".join([f'<?xml version="1.0"?>{doctype}<HealthData>', *rows, "</HealthData>\n"])


@pytest.mark.parametrize("is_zipped", [False, True])
def test_apple_health_s_steps_count_once(tmp_path, monkeypatch, caplog, is_zipped):
    monkeypatch.setattr(sources, "CHUNK_BYTES", 700)
    others = {"x/export_cda.xml": "<?xml ?><ClinicalDocument/>", "x/routes/a.gpx": "<gpx/>"}
    whole = load(
        save(tmp_path, zipped({"x/export.xml": health()} | others) if is_zipped else health())
    )
    assert (whole.times[0], whole.values.sum()) == (1710374400 + 7 * 3600, 2400)
    assert whole.values[:3].tolist() == [100, 100, 0]
    assert "Ada's Watch" in caplog.text


def test_xml_entities_are_not_expanded(tmp_path, caplog):
    load(save(tmp_path, health('<!DOCTYPE HealthData [<!ENTITY e "expanded">]>')))
    assert "'&e; iPhone'" in caplog.text


def test_a_damaged_record_of_steps_is_counted_as_skipped(tmp_path):
    start = health().index("StepCount")
    damaged = health()[:start] + health()[start:].replace("value=", "val\1e ", 1)
    assert load(save(tmp_path, damaged)).recording.skipped_rows == 1


def test_a_cut_off_export_gives_its_whole_records(tmp_path, caplog):
    assert load(save(tmp_path, health()[:-150])).values.sum() == 2350
    assert "cut short" in caplog.text


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (cwa(0x32)[:1300], "no whole samples"),
        (geneactiv()[:60], "calibration"),
        (LOGGERS["wide.gt3x"][:-40], "cut short"),
        (zipped({"info.txt": "Subject: ada", "log.bin": "x"}), "no rate"),
        (zipped({"xl/workbook.xml": "x"}), "workbook"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "not a workbook"),
        (xlsx(Data={1: ["time"], 9_000_000: [1, 2]}), "spans over"),
        ('<?xml version="1.0"?><gpx/>', "not Apple Health"),
        ('<?xml version="1.0"?><HealthData></HealthData>', "no steps"),
    ],
    ids=range(9),
)
def test_what_cannot_be_read_is_refused_with_its_cause(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        load(save(tmp_path, content))


@pytest.mark.parametrize(
    "content", [*LOGGERS.values(), xlsx(a=HOURS), health().encode()], ids=range(11)
)
def test_spoiled_bytes_give_samples_in_order_or_our_own_error(tmp_path, content):
    random = np.random.default_rng(0)
    for _ in range(15):
        octets = np.frombuffer(content, np.uint8).copy()
        octets[random.integers(4, len(octets), 3)] = random.integers(0, 256, 3)
        with contextlib.suppress(InputError):
            assert (np.diff(load(save(tmp_path, octets.tobytes())).times) > 0).all()


@pytest.mark.parametrize("name", ["ax3.cwa", "ax6.cwa", "geneactiv.bin", "actigraph.gt3x"])
def test_real_files_agree_with_another_reader(shared_data, name):
    actfast = pytest.importorskip("actfast")
    path = shared_data / "binary" / name
    series = actfast.read(path)["timeseries"]
    theirs, ours = series.get("high_frequency") or series["acceleration"], load(path)
    np.testing.assert_allclose(ours.acc, theirs["acceleration"], atol=1e-6)
    np.testing.assert_allclose(ours.times - theirs["datetime"] / 1e9, 0, atol=0.02)
    if ours.gyro is not None:
        np.testing.assert_allclose(np.degrees(ours.gyro), theirs["gyroscope"], atol=1e-3)
