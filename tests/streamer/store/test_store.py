import contextlib
import sqlite3
import tempfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from devices.errors import InputError
from streamer.events import MotifOccurrence
from streamer.store import StateReader, Store, default_directory, schema
from streamer.store.checkpoint import Minute
from tests.streamer.states import NOON, checkpoint, full_disk, stored_events

DAY_S = 86_400


def rep(at):
    return MotifOccurrence(at=at, motif="m1", start=at - 2, end=at, score=0.5, backfill=False)


@pytest.fixture
def store(tmp_path):
    with contextlib.closing(Store(tmp_path)) as store:
        yield store


@pytest.fixture
def path(tmp_path):
    """The file of a closed state that holds a model and some events."""
    with contextlib.closing(Store(tmp_path)) as store:
        model = {"weights": np.frombuffer(b"WEIGHTS!" * 500, np.uint8)}
        store.save([checkpoint([rep(NOON + n) for n in range(300)], {"model": model})])
    return tmp_path / "wristwise.db"


KEYS = st.sampled_from(["a/x", "a/y", "b/x", "a/bulk/x", "b/bulk/x"])
# Seeds and sizes of parts, from those that the overlay takes to those that it cannot.
STATES = st.dictionaries(KEYS, st.tuples(st.integers(0, 2), st.sampled_from([1, 400, 3000])))


@given(st.lists(st.tuples(STATES, st.booleans(), st.booleans()), max_size=8))
def test_the_parts_read_are_always_those_saved_last(commits):
    expected = {}
    with tempfile.TemporaryDirectory() as directory:
        store = Store(directory)
        for state, bulky, restarts in commits:
            state = {k: v for k, v in state.items() if bulky or "/bulk/" not in k}
            noise = {k: np.random.default_rng(seed).bytes(n) for k, (seed, n) in state.items()}
            parts = {key: {"x": np.frombuffer(data, np.uint8)} for key, data in noise.items()}
            store.save([checkpoint(parts=parts, bulky=bulky)])
            expected = {k: v for k, v in expected.items() if "/bulk/" in k and not bulky} | noise
            if restarts:
                store.close()
                store = Store(directory)
            assert {k: part["x"].tobytes() for k, part in store.parts("ada").items()} == expected
        store.close()


def test_a_commit_writes_only_the_pages_that_changed(store, tmp_path):
    def commit(count):
        parts = {f"small/{n}": {"count": count} for n in range(20)}
        store.save([checkpoint([rep(NOON + count)], parts | {"model": {"w": np.arange(50_000.0)}})])
        return (tmp_path / "wristwise.db-wal").stat().st_size

    before = commit(0)
    sizes = [commit(count) for count in range(1, 101)]

    assert (sizes[-1] - before) / 100 < 2500


def test_a_failed_commit_leaves_nothing_and_can_be_made_again(store, tmp_path):
    store.save([checkpoint([rep(NOON)], {"clock": {"n": 1}})])
    second = checkpoint([rep(NOON + n) for n in range(1, 50)], {"clock": {"n": 2}})

    with full_disk(store), pytest.raises(InputError, match=r"wristwise\.db: .*full.*free space"):
        store.save([second])
    assert (len(stored_events(tmp_path)), store.parts("ada")) == (1, {"clock": {"n": 1}})

    store.save([second])
    assert (len(stored_events(tmp_path)), store.parts("ada")) == (50, {"clock": {"n": 2}})


def test_a_second_writer_is_refused_until_the_first_has_gone(store, tmp_path):
    with pytest.raises(InputError, match="in use by another"):
        Store(tmp_path)
    store.close()
    Store(tmp_path).close()


def run_sql(path, script):
    with contextlib.closing(sqlite3.connect(path)) as database:
        database.executescript(script)


DAMAGE = {
    "newer": (lambda p: run_sql(p, "PRAGMA user_version = 99"), "schema version 99.*upgrade"),
    "foreign": (lambda p: run_sql(p, "PRAGMA application_id = 0"), "another program's"),
    "text": (lambda p: p.write_text("time,ax,ay,az\n" * 99), "damaged"),
    "one byte": (lambda p: p.write_text("x"), "damaged"),
    "cut short": (lambda p: p.write_bytes(p.read_bytes()[:20_000]), "damaged"),
    "zeroed": (lambda p: p.write_bytes((b := p.read_bytes())[:-9000].ljust(len(b), b"\0")), "dam"),
    "a bit": (lambda p: p.write_bytes(p.read_bytes().replace(b"S!W", b"S?W", 1)), "checksum"),
    "a table": (lambda p: run_sql(p, "DROP TABLE parts"), "damaged"),
}


@pytest.mark.parametrize(("spoil", "message"), DAMAGE.values(), ids=DAMAGE)
def test_a_file_that_is_not_sound_is_refused_and_left_as_it_was(path, spoil, message):
    spoil(path)
    before = path.read_bytes()

    for _ in range(2):
        with pytest.raises(InputError, match=message):
            Store(path.parent)

    assert path.read_bytes() == before


def test_a_file_in_place_of_the_directory_is_refused(path):
    with pytest.raises(InputError, match="it is a file"):
        Store(path)


def test_an_older_file_is_migrated_by_its_writer_and_only_copied_by_a_reader(path, monkeypatch):
    step = "UPDATE events SET fields = json_set(fields, '$.score', 1)"
    monkeypatch.setattr(schema, "MIGRATIONS", (*schema.MIGRATIONS, step))

    with StateReader(path.parent) as reader:
        assert {event.score for event in reader.occurrences("ada")} == {1}
    assert {event["score"] for event in stored_events(path.parent)} == {0.5}

    Store(path.parent).close()
    assert [event["score"] for event in stored_events(path.parent)] == [1] * 300
    monkeypatch.undo()
    with pytest.raises(InputError, match=f"schema version {len(schema.MIGRATIONS) + 1}"):
        Store(path.parent)


def test_a_migration_that_fails_changes_nothing(path, monkeypatch):
    steps = ("DELETE FROM events", "DROP TABLE absent")
    monkeypatch.setattr(schema, "MIGRATIONS", (*schema.MIGRATIONS, *steps))
    before = path.read_bytes()

    with pytest.raises(InputError):
        Store(path.parent)

    assert path.read_bytes() == before


def test_the_outbox_begins_with_the_first_broker_and_outlasts_runs_without_one(path):
    with contextlib.closing(Store(path.parent)) as store:
        store.outbox.open()
        assert store.outbox.new(9) == {}
        store.save([checkpoint([rep(NOON + 1000), rep(NOON + 1001)])])
        store.outbox.mark(list(store.outbox.new(1)))
        store.save([])
    with contextlib.closing(Store(path.parent)) as store:
        store.save([checkpoint([rep(NOON + 1002)])])
        store.outbox.open()

        assert [event.at - NOON for event in store.outbox.new(9).values()] == [1001, 1002]


def live_through(store, days, wearer="ada"):
    for day in days:
        at = NOON + day * DAY_S
        store.save(
            [checkpoint([rep(at)], wearer=wearer, minutes=[Minute(at, 1, None, None, True)])]
        )


def days_kept(directory, wearer="ada"):
    with StateReader(directory) as reader:
        days = [(event.at - NOON) // DAY_S for event in reader.occurrences(wearer)]
        assert days == [(minute.start - NOON) // DAY_S for minute in reader.minutes(wearer)]
    return days


def test_retention_keeps_each_wearers_latest_days_and_today(tmp_path):
    with contextlib.closing(Store(tmp_path, keep_days=3)) as store:
        live_through(store, [0], wearer="bob")
        live_through(store, range(10))

    assert days_kept(tmp_path) == [6, 7, 8, 9]
    assert days_kept(tmp_path, "bob") == [0]


def test_a_leap_of_the_clock_costs_one_day_and_retention_goes_on(tmp_path):
    with contextlib.closing(Store(tmp_path, keep_days=3)) as store:
        live_through(store, [0, 1, 2, 9000])
        assert days_kept(tmp_path) == [0, 1, 2, 9000]
        live_through(store, range(3, 9))

    assert days_kept(tmp_path) == [6, 7, 8, 9000]


def test_events_that_expire_undelivered_are_reported(tmp_path, caplog):
    with contextlib.closing(Store(tmp_path, keep_days=1)) as store:
        store.outbox.open()
        live_through(store, range(3))

        assert store.outbox.count_new() == 2
    assert "1 events grew too old" in caplog.text


def test_a_temporary_store_leaves_nothing():
    store = Store.temporary()
    store.save([checkpoint([rep(NOON)])])
    store.close()

    assert not store.directory.exists()


def test_the_default_directory_follows_the_environment(monkeypatch, tmp_path):
    variables = ["XDG_STATE_HOME", "STATE_DIRECTORY", "WRISTWISE_STATE"]
    for variable in variables:
        monkeypatch.delenv(variable, raising=False)
    monkeypatch.setenv("HOME", str(tmp_path))
    found = [default_directory()]
    for variable in variables:
        monkeypatch.setenv(variable, str(tmp_path / variable))
        found.append(default_directory())

    assert [str(path.relative_to(tmp_path)) for path in found] == [
        ".local/state/wristwise",
        "XDG_STATE_HOME/wristwise",
        *variables[1:],
    ]
