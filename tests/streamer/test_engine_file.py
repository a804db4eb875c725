import zlib
from datetime import timedelta, timezone
from zoneinfo import ZoneInfo

import pytest

from streamer import Engine, InputError
from tests.streamer.states import NOON, workout


def test_a_loaded_engine_closes_what_was_open_and_goes_on_with_its_ids_and_names(tmp_path):
    engine, block = Engine("ada", timezone="Asia/Tokyo"), workout().block
    before = engine.feed(block[block.times < workout().truth[-1].start])
    motif = engine.motifs[0].id
    before += engine.name(motif, "curl")
    engine.save(tmp_path / "ada.engine")

    loaded = Engine.load(tmp_path / "ada.engine")

    assert (loaded.wearer, loaded.timezone) == ("ada", ZoneInfo("Asia/Tokyo"))
    assert [(m.id, m.name) for m in loaded.motifs] == [(m.id, m.name) for m in engine.motifs]
    assert [a.id for a in loaded.activities] == [a.id for a in engine.activities]
    after = loaded.feed(workout(1, NOON + 3600).block)
    assert "motif.bout" in {event.type for event in after if event.at < NOON + 999}
    assert any(e.type == "motif.occurrence" and (e.motif, e.name) == (motif, "curl") for e in after)
    assert len({event.id for event in before + after}) == len(before + after)
    assert [path.name for path in tmp_path.iterdir()] == ["ada.engine"]


@pytest.mark.parametrize("hours", [0, -3.5])
def test_a_fixed_offset_is_kept_and_another_zone_may_be_given(tmp_path, hours):
    zone = timezone(timedelta(hours=hours))
    Engine(timezone=zone).save(tmp_path / "e")
    assert Engine.load(tmp_path / "e").timezone == zone
    assert Engine.load(tmp_path / "e", timezone="Asia/Tokyo").timezone == ZoneInfo("Asia/Tokyo")


@pytest.mark.parametrize(
    ("spoil", "complaint"),
    [
        (lambda data: b"time,ax,ay,az", "not a file that Engine.save wrote"),
        (lambda data: data[:-5], "damaged"),
        (lambda data: data[:40] + bytes([data[40] ^ 1]) + data[41:], "damaged"),
        (lambda data: b"wristwise engine 1", "damaged"),
        (lambda data: data.replace(b"\n", b"\r\n"), "damaged"),
        (lambda data: b"wristwise engine 1\n" + zlib.compress(b"no parts"), "damaged"),
        (lambda data: b"wristwise engine 1\n" + zlib.compress(b"{}\n"), "damaged"),
        (lambda data: data.replace(b"engine 1", b"engine 2"), "newer Wristwise"),
    ],
)
def test_a_file_that_cannot_be_loaded_is_refused_by_name(tmp_path, spoil, complaint):
    path = tmp_path / "mine"
    Engine().save(path)
    path.write_bytes(spoil(path.read_bytes()))
    with pytest.raises(InputError, match=f"mine.*{complaint}"):
        Engine.load(path)
