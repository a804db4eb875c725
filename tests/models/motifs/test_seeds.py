import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from models.motifs.features import CHANNELS
from models.motifs.history import RECENT_FRAMES, overlap
from models.motifs.identity.distance import LEAST_AMPLITUDE_G, SHAPE, UNRELATED, describe, distance
from models.motifs.identity.evidence import GESTURE_EVIDENCE, gesture_evidence
from models.motifs.seeds import bursts, periodic
from models.motifs.seeds.bursts import LONGEST, LULL_REACH, SHORTEST, find_bursts
from models.motifs.seeds.periodic import CycleFinder
from models.motifs.seeds.pool import REPEATING, SIZE, Pool, from_nearest_two
from models.motifs.seeds.recurrence import find_group
from models.motifs.seeds.selection import ROUND_FRAMES, Burst, Selector
from models.motifs.training.model import LEAST_SPREAD
from tests.models.motifs.shapes import curve, noisy, rest, signal_of


def plain_cycles(values, claimed, new_frames):
    floor, found = LEAST_AMPLITUDE_G**2 / 8, [(periodic._MOST_DIFFERENCE, 0, 0)]
    for stop in range(len(values), max(0, len(values) - new_frames), -periodic._STRIDE):
        free = stop - 1 - max(np.flatnonzero(claimed[:stop]), default=-1)
        differences = [1.0]
        for lag in range(1, min(LONGEST + 1, free // 3) + 1):
            last = values[stop - 3 * lag : stop].astype(float)
            change = np.square(last[lag:] - last[:-lag]).sum(axis=1).mean() / 2
            differences.append((change + floor) / (last.var(axis=0).sum() + floor))
        near = min(differences) + periodic._NEARLY
        lags = range(3, len(differences) - 1)
        dips = [n for n in lags if differences[n] <= min(near, *differences[n - 1 : n + 2])]
        if dips and dips[0] >= SHORTEST - 1:
            found.append((differences[dips[0]], stop, dips[0]))
    return min(found)[1:]


@pytest.mark.parametrize("seed", range(3))
def test_cycles_in_a_stream_are_those_of_the_plain_formula(seed):
    random, finder = np.random.default_rng(seed), CycleFinder()
    sets = [np.tile(curve(n, period), (5, 1)) for n, period in enumerate((11, 130, 37, 64))]
    values = noisy(np.concatenate([*sets[:2], 20 * sets[0], rest(90), *sets[2:]]), seed, noise=0.1)
    claimed, gap, end, found = np.arange(len(values)) == 1000, 1100, 0, []
    while end + 50 < len(values):
        new = int(random.integers(20, 50))
        end, new = (gap, gap - end) if end < gap < end + new else (end + new, new)
        rows = slice(max(gap * (end > gap), end - RECENT_FRAMES), end)
        found.append(finder.find(values[rows], claimed[rows], new))
        assert found[-1] == plain_cycles(values[rows], claimed[rows], new)
    assert {0, 130, 37, 64} <= {period for _, period in found}


def period_of(signal):
    return CycleFinder().find(signal.values, signal.claimed, 40)[1]


@pytest.mark.parametrize("period", [9, 25, 140])
def test_the_period_is_one_cycle_and_not_a_multiple(period):
    assert period_of(signal_of(noisy(np.tile(curve(1, period), (700 // period, 1))))) == period


def test_noise_and_explained_signal_give_no_periodic_seed():
    assert period_of(signal_of(noisy(rest(600), noise=0.3))) == 0
    explained = signal_of(np.tile(curve(1), (10, 1)))
    explained.claimed[:] = True
    assert period_of(explained) == 0


def lift(axis, height=1.0, frames=50):
    values = rest(frames)
    values[:, axis] += height * np.minimum(1, 2 * np.sin(np.linspace(0, np.pi, frames)) ** 2)
    return values


def chosen(*parts):
    signal = signal_of(noisy(np.concatenate(parts), noise=0.003))
    found = Selector(Pool(), strokes=lambda *_: ()).choose(signal, len(signal), is_last=True)
    return sorted((burst.start + burst.end) / 2 * 12.5 for burst in found)


@pytest.mark.parametrize("pause", [0, 40])
def test_each_trip_from_a_posture_is_one_burst_with_or_without_pauses(pause):
    trips = [part for n in range(4) for part in (lift(n % 2, (-1) ** (n // 2)), rest(pause))]
    expected = [55 + n * (50 + pause) for n in range(4)]
    assert chosen(rest(30), *trips, rest(30)) == pytest.approx(expected, abs=4)


def test_trips_are_found_from_any_posture_and_a_change_of_posture_is_none():
    turn = np.zeros((20, CHANNELS))
    turn[:, 0] = (1 - np.cos(np.linspace(0, np.pi, 20))) / 2
    there = np.concatenate((rest(170), lift(1), rest(30))) + turn[-1]
    found = chosen(rest(30), lift(1), rest(170), rest(20) + turn, there)
    assert found == pytest.approx([55, 465], abs=4)


def test_of_two_like_trips_the_one_from_the_usual_posture_is_the_clearer():
    elsewhere = np.eye(CHANNELS)[2] * -0.8 + np.eye(CHANNELS)[0] * 0.8
    trip = np.concatenate((rest(20), lift(1), rest(20)))
    signal = signal_of(noisy(np.concatenate((*[trip] * 5, trip + elsewhere, trip)), noise=0.003))
    found = find_bursts(signal.values, signal.motion, 0, len(signal) - 1)
    away, back = (
        max(clarity for start, stop, clarity in found if first <= start and stop <= first + 90)
        for first in (450, 540)
    )
    assert back > 2 * away


def busy(seed):
    """Trips of any length and size, some with no pause between them."""
    random = np.random.default_rng(seed)
    trips = [lift(n % 3, random.uniform(-1, 1), random.integers(10, 70)) for n in range(24)]
    parts = [part for trip in trips for part in (trip, rest(random.choice([0, 5, 30])))]
    return signal_of(noisy(np.concatenate(parts), seed, noise=0.01))


def plain_burst(signal, lulls, opening, last):
    motion, postures = signal.motion.astype(float), signal.values[:, :3]
    ends = lulls[[opening, last]]
    between = motion[ends[0] : ends[1] + 1]
    level = np.sqrt(np.average(between**2, weights=between))
    rising, falling = motion[ends] + bursts._EDGE_SHARE * (level - motion[ends])
    start = next((n for n in range(*ends) if motion[n + 1] >= rising), ends[1])
    stop = next((n for n in range(ends[1], start, -1) if motion[n - 2] >= falling), start)
    if start == stop:
        return start, stop, 0.0
    squares = np.square(postures[:, None] - postures[[start, stop, *ends]]).sum(axis=2)
    away = squares[:, :2].min(axis=1) + (bursts._MOTION_WEIGHT * motion) ** 2
    height, offset = away[start:stop].mean(), squares[start, 1]
    path = np.linalg.norm(np.diff(postures[start : stop + 1], axis=0), axis=1).sum()
    lowest = min([height, *(away[n] for n in lulls[opening + 1 : last] if n < stop)])
    clarity = np.sqrt(2 * lowest / (np.square(motion[ends]).sum() + offset)) / bursts._MOTION_WEIGHT
    is_a_trip = offset <= (bursts.ONE_WAY * path) ** 2 and height >= LEAST_AMPLITUDE_G**2
    nearness = np.exp(-squares[lulls, 2:] / (2 * bursts._NEAR_G**2))
    usualness = np.sqrt(np.average(nearness, axis=0, weights=1 / motion[lulls]).prod())
    is_clear = is_a_trip and clarity >= bursts._LEAST_CLARITY
    return start, stop, is_clear * clarity * usualness


def plain_bursts(signal, lulls, last):
    for opening in reversed(range(last)):
        start, stop, clarity = plain_burst(signal, lulls, opening, last)
        if stop - start > LONGEST or stop < lulls[last - 1]:
            return
        yield start, stop, clarity * (start <= lulls[opening + 1] and stop - start >= SHORTEST)


@pytest.mark.parametrize("seed", range(3))
def test_bursts_are_the_clearest_of_all_pairs_of_lulls(seed):
    signal, plain = busy(seed), []
    motion = signal.motion
    around = sliding_window_view(np.pad(motion, LULL_REACH, "edge"), 2 * LULL_REACH + 1)
    lulls = np.flatnonzero((motion == around.min(axis=1))[:700])
    for last in np.flatnonzero(lulls >= 300):
        if motion[lulls[last - 1] : lulls[last]].max() >= LEAST_AMPLITUDE_G:
            pairs = list(plain_bursts(signal, lulls, last))
            plain += sorted(pairs, key=lambda burst: -burst[2])[: bursts._MOST_PER_LULL]
    plain = sorted(burst for burst in plain if burst[2])
    assert len(plain) > 10
    found = sorted(find_bursts(signal.values, motion, 300, 700).tolist())
    assert np.array(found) == pytest.approx(np.array(plain), rel=1e-4)


def plain_choices(rounds, pool):
    waiting = []
    for recent in rounds:
        stop = len(recent) - ROUND_FRAMES - LULL_REACH
        new = []
        for a, b, clarity in find_bursts(recent.values, recent.motion, stop - ROUND_FRAMES, stop):
            span, descriptor = recent.span(int(a), int(b)), describe(recent.values[int(a) : int(b)])
            new.append((0, span, descriptor, clarity * np.cbrt(span[1] - span[0])))
        for _, span, descriptor, merit in new:
            rival = max(one[3] for one in waiting + new if overlap(*span, *one[1]))
            apart = np.mean([*pool.nearest(descriptor, *span)[0], UNRELATED, UNRELATED][:2])
            apart = UNRELATED if rival / UNRELATED > merit / REPEATING else apart
            waiting.append(
                (merit / np.clip(apart, LEAST_SPREAD, UNRELATED), span, descriptor, merit)
            )
        ranked, waiting, won = sorted(waiting, key=lambda one: -one[0]), [], []
        for rank, span, descriptor, merit in ranked:
            is_beaten = any(overlap(*span, *other) for other in won)
            is_recent = span[1] > recent.times[-1] - LONGEST / 12.5
            if not is_beaten and (is_recent or any(overlap(*span, *one[1]) for one in waiting)):
                waiting.append((rank, span, descriptor, merit))
            else:
                pool.add(descriptor, *span, is_chosen=not is_beaten)
                won += [] if is_beaten else [span]
        yield won


@pytest.mark.parametrize("seed", range(3))
def test_bursts_are_chosen_and_pooled_as_by_plain_lists(seed):
    signal, ours, theirs = busy(seed), Pool(), Pool()
    rounds = [signal[:end].recent() for end in range(100, len(signal), ROUND_FRAMES)]
    selector = Selector(ours, strokes=lambda *_: ())
    found = [list(selector.choose(part, ROUND_FRAMES, is_last=False)) for part in rounds]
    assert [[one[:2] for one in won] for won in found] == list(plain_choices(rounds, theirs))
    assert all(one.apart >= LEAST_SPREAD for won in found for one in won)
    assert 5 < ours.chosen < np.count_nonzero(ours.expiry)
    assert np.array_equal(ours.spans, theirs.spans)
    assert np.array_equal(ours.expiry, theirs.expiry)


def test_the_pool_finds_the_nearest_bursts_as_a_plain_search_does():
    pool, random = Pool(), np.random.default_rng(0)
    descriptors = np.array([describe(curve(seed)) for seed in range(200)])
    starts = random.uniform(0, 600, len(descriptors))
    for descriptor, start in zip(descriptors, starts, strict=True):
        pool.add(descriptor, start, start + 3, is_chosen=True)
    pool.remove(0, 50)
    wanted = describe(curve(999))
    apart, rows = pool.nearest(wanted, 100, 200, most=30)

    shapes, rest = np.split(descriptors - wanted, [SHAPE], axis=1)
    outlines = np.hstack((shapes.reshape(len(shapes), -1, 4).sum(axis=2) / 2, rest))
    unwarped = np.linalg.norm(outlines, axis=1).argsort()
    free = [
        row
        for row in unwarped
        if not any(
            overlap(starts[row], starts[row] + 3, *span) for span in ((0.0, 50.0), (100.0, 200.0))
        )
    ]
    plain = []
    for row in sorted(free[:30], key=lambda row: distance(wanted, descriptors[row])):
        if not any(overlap(starts[row], starts[row] + 3, starts[n], starts[n] + 3) for n in plain):
            plain.append(row)
    assert rows.tolist() == plain
    assert apart == pytest.approx([distance(wanted, descriptors[row]) for row in plain])


@pytest.mark.parametrize("count", [0, 1, 2, 50])
def test_bursts_searched_together_lie_as_far_apart_as_each_does_alone(count):
    pool, spans = Pool(), np.array([[3.0, 6.0], [900.0, 903.0]])
    for seed in range(count):
        pool.add(describe(curve(seed)), 5.0 * seed, 5.0 * seed + 3, is_chosen=True)
    wanted = np.array([describe(noisy(curve(1), seed)) for seed in range(2)])
    alone = [pool.nearest(one, *span)[0] for one, span in zip(wanted, spans, strict=True)]
    plain = [np.mean([*apart, UNRELATED, UNRELATED][:2]) for apart in alone]
    assert from_nearest_two(pool.stored, wanted, spans, np.arange(2)) == pytest.approx(plain)


def test_a_burst_is_described_without_its_claimed_end_and_not_at_all_if_it_is_taken():
    signal = signal_of(noisy(np.concatenate((rest(30), lift(1), rest(30))), noise=0.003))

    def choose():
        return list(Selector(Pool(), lambda *_: ()).choose(signal, len(signal), is_last=True))

    (whole,) = choose()
    first = signal.rows(whole.start, whole.end).start
    signal.claimed[: first + 3] = True
    (cut,) = choose()
    assert (cut.start, cut.end) == pytest.approx((signal.times[first + 3], whole.end))
    plain = describe(signal.values[signal.rows(cut.start, cut.end)])
    assert cut.descriptor == pytest.approx(plain, abs=1e-6)
    signal.claimed[: first + 25] = True
    assert choose() == []


def test_the_pool_keeps_the_latest_bursts_and_a_thinning_sample_of_old_ones():
    pool, descriptor = Pool(), describe(curve(1))
    assert pool.chance(descriptor) == UNRELATED
    for number in range(20 * SIZE):
        pool.add(descriptor, number * 5.0, number * 5.0 + 3, is_chosen=True)
    ages = pool.chosen - 1 - pool.spans[:, 0] / 5
    assert set(range(192)) <= set(ages.tolist())
    assert ages.max() > 10 * SIZE


def group_of(*shapes):
    found = np.array([describe(noisy(curve(shape), n, 0.1)) for n, shape in enumerate(shapes)])
    members, contrast = find_group(found)
    return sorted(members.tolist()), contrast


def test_a_group_is_cut_where_it_stands_apart_and_a_pair_with_a_stranger_does_not():
    members, contrast = group_of(1, 2, 1, 3, 2, 1, 1, 4)
    assert members == [0, 2, 5, 6]
    assert contrast > 1.5
    assert group_of(1, 2, 1, 3, 4)[1] < 1.15


def test_two_pairs_have_less_contrast_than_four_that_are_all_alike():
    def near(shape, seed):
        return noisy(curve(1) + 0.25 * (curve(shape) - curve(1)), seed, 0.01)

    pairs, even = (
        find_group(np.array([describe(near(shape, n)) for n, shape in enumerate(shapes)]))[1]
        for shapes in ((2, 2, 3, 3), (2, 3, 7, 8))
    )
    assert 2 * pairs < even


def evidence_after(apart, count, contrast, seconds=2.0):
    pool = Pool()
    pool.chosen = count
    for _ in range(100):
        pool.note(apart)
    return gesture_evidence(Burst(0.0, seconds, 1.0, describe(curve(1)), 0.2), 3, contrast, pool)


def test_three_alike_are_a_gesture_among_repeated_gestures_but_chance_among_other_movement():
    assert evidence_after(0.25, 100, contrast=1.4) > GESTURE_EVIDENCE
    assert evidence_after(0.42, 100, contrast=1.4) < GESTURE_EVIDENCE
    assert evidence_after(0.42, 100, contrast=2.5) > GESTURE_EVIDENCE


def test_the_evidence_needed_rises_over_the_first_days_of_wear_and_then_no_more():
    new, week, month = (evidence_after(0.25, n, 1.4) for n in (100, 25 * SIZE, 50 * SIZE))
    assert new - GESTURE_EVIDENCE < week < new
    assert month == pytest.approx(week)


def test_a_twitch_needs_more_contrast_than_a_longer_gesture():
    assert evidence_after(0.25, 100, contrast=1.4, seconds=0.8) < GESTURE_EVIDENCE
