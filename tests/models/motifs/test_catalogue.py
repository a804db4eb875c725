"""The history, the catalogue and the bouts."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from models.motifs.bouts import Bouts
from models.motifs.detection.matching import Found, Match
from models.motifs.features import CHANNELS, RATE_HZ, Features
from models.motifs.findings import Discovered, Retired
from models.motifs.history import KEPT_FRAMES, History, as_signal
from models.motifs.identity.catalogue import MOST_MODELS, MOST_MOTIFS, Catalogue
from models.motifs.identity.distance import describe
from models.motifs.learner import Learner
from models.motifs.reporter import Occurrence, Reporter
from models.motifs.surroundings import motifs_inside, set_beside
from models.motifs.training.model import train
from tests.models.motifs.shapes import curve, features_of, model_of, noisy, rest

MINUTE = 750


def live(history, minutes, moving_frames):
    for minute in range(minutes):
        times = (minute * MINUTE + np.arange(MINUTE)) / RATE_HZ
        level = np.where(np.arange(MINUTE) < moving_frames, 0.5, 0.01).astype(np.float32)
        values = np.zeros((MINUTE, CHANNELS), np.float32)
        history.append(Features(times, values, level, level, times))
        history.trim()


def test_the_history_stays_bounded_however_much_the_wearer_moves():
    history = History()
    live(history, 300, moving_frames=600)
    assert KEPT_FRAMES <= len(history.signal) <= KEPT_FRAMES + 6 * MINUTE
    assert (np.diff(history.signal.times) > 0).all()


def test_rest_takes_no_room_so_rare_movement_is_kept_for_hours():
    history = History()
    live(history, 240, moving_frames=40)
    assert history.signal.times[0] == 0
    assert len(history.signal) < 240 * MINUTE / 6


def test_a_full_catalogue_retires_the_least_seen_but_never_a_named_motif():
    reporter, found = Reporter(named={"m1"}), Found(model_of(curve(1)), [])
    for number in range(MOST_MOTIFS):
        reporter.announce(found, at=1000).count = 1 if number in (0, 7) else 100
    reporter.take_findings()
    reporter.announce(found, at=2000)
    told = [(type(finding), finding.motif) for finding in reporter.take_findings()]
    assert told == [(Retired, "m8"), (Discovered, f"m{MOST_MOTIFS + 1}")]
    assert len(reporter.catalogue.entries) == MOST_MOTIFS


def test_a_catalogue_full_of_named_motifs_takes_no_more():
    reporter = Reporter(named={f"m{number + 1}" for number in range(MOST_MOTIFS)})
    found = Found(model_of(curve(1)), [])
    assert all(reporter.announce(found, at=0) for _ in range(MOST_MOTIFS))
    assert reporter.announce(found, at=0) is None


@pytest.mark.parametrize(
    ("shapes", "named", "left"),
    [
        ((1, 1), (), ["m1"]),
        ((1, 1), ("m2",), ["m2"]),
        ((1, 1), ("m1", "m2"), ["m1", "m2"]),
        ((1, 2), (), ["m1", "m2"]),
    ],
)
def test_two_ids_of_one_motif_are_merged_in_retraining_but_no_name_is_lost(shapes, named, left):
    learner, gesture = Learner(named), [rest(60), curve(shapes[1])]
    for shape in shapes:
        examples = [features_of(rest(9), noisy(curve(shape), n), rest(9)) for n in range(3)]
        learner.catalogue.add(0).use(train([one.values[9:-9] for one in examples], cyclic=False))
    learner.restart_detector(0)
    learner.feed(features_of(noisy(np.concatenate([*gesture * 6, rest(100)]))))
    assert [entry.id for entry in learner.catalogue] == left


@pytest.mark.parametrize(("count", "gives_way"), [(5, True), (10, True), (500, False)])
def test_strokes_give_way_to_their_gesture_unless_they_have_a_past_of_their_own(count, gives_way):
    reporter, stroke = Reporter(named=()), curve(1, 10) / 2
    entry = reporter.announce(Found(model_of(stroke, cyclic=True), []), at=0)
    reporter.recent.extend(Occurrence(entry.id, n, n + 1, stroke) for n in range(5))
    entry.count, entry.last_seen = count, reporter.recent[-1].end
    assert motifs_inside(reporter, [(0, 5)]) == [entry] * gives_way


@pytest.mark.parametrize(("turns", "is_a_set"), [((0, 1, 2), True), ((0, 3, 6), False)])
def test_a_sets_motif_holds_back_new_gestures_only_while_it_is_done_in_a_row(turns, is_a_set):
    reporter, movement = Reporter(named=()), curve(1, 25)
    signal = as_signal([features_of(*[movement] * 8)])
    entry = reporter.announce(Found(model_of(movement, cyclic=True), []), at=0)
    for start in 2.0 * np.array(turns):
        reporter.count(entry, entry.models[0], Match(start, start + 2), signal, 16, backfill=True)
    assert (set_beside(reporter, signal, 14.0, 16.0) is entry) == is_a_set


def test_a_motif_keeps_the_models_that_were_used_last():
    entry, models = Catalogue(()).add(0), [model_of(curve(n)) for n in range(MOST_MODELS + 1)]
    for model in (*models[:-1], models[0], models[-1]):
        entry.use(model)
    assert entry.models == [*models[2:-1], models[0], models[-1]]


@given(st.permutations([0, 2, 4, 6, 30, 32, 34, 70]))
def test_bouts_are_the_same_in_whatever_order_occurrences_come(starts):
    bouts = Bouts()
    for start in starts:
        bouts.add("m1", start, start + 2)
    assert [(b.start, b.end, b.count) for b in bouts.close(at=100)] == [(0, 8, 4), (30, 36, 3)]


def test_a_missed_repetition_does_not_part_a_bout():
    bouts = Bouts()
    for start in (0, 5, 16, 21):
        bouts.add("m1", start, start + 5)
    assert [bout.count for bout in bouts.close(at=100)] == [4]


def test_a_bout_stays_open_while_the_next_repetition_may_still_be_reported():
    bouts = Bouts()
    bouts.add("m1", 0, 2)
    bouts.add("m1", 2, 4)
    assert bouts.close(at=12) == []
    assert [bout.count for bout in bouts.close(at=17)] == [2]


def test_unnamed_changes_of_posture_and_ordinary_movement_retire_after_an_hour_without_them():
    learner, turn = Learner(named={"m4"}), rest(20)
    turn[:, 0] += np.linspace(0, 1, 20)
    for values in (turn, curve(1), curve(2), turn):
        learner.catalogue.add(0).use(model_of(values))
    for n in range(3):
        learner.pool.add(describe(noisy(curve(1), n)), -10.0 * n - 5, -10.0 * n, is_chosen=True)
    findings = learner.feed(features_of(rest(100 * MINUTE)))
    assert [(type(one), one.motif) for one in findings] == [(Retired, "m1"), (Retired, "m2")]
