import numpy as np
import pytest

from models.activities.catalogue import MOST_CLUSTERS, ActivityCatalogue
from models.activities.features import FEATURE_COUNT, LOG_INTENSITY
from models.activities.findings import Merger, Retirement
from models.activities.kinds import KINDS

VALUES = 16
DAY_WINDOWS = 67_500
BUSY = KINDS.index("busy hands")


def windows_at(place, count=1, intensity_g=0.3):
    features = np.full((count, FEATURE_COUNT), -3, np.float32)
    features[:, LOG_INTENSITY] = np.log(intensity_g)
    return np.full((count, VALUES), place, np.float32), features


def catalogue_at(places, named=(), count=1):
    catalogue = ActivityCatalogue(named)
    for place in places:
        catalogue.create(*windows_at(place, count))
    return catalogue


def ordinary_at(place):
    return np.full((4, 10, VALUES), place, np.float32)


def test_a_cluster_holds_the_mean_and_scatter_of_its_windows_also_when_pooled():
    codes = np.random.default_rng(0).normal(size=(30, VALUES)).astype("f")
    features, catalogue = windows_at(0, 30)[1], ActivityCatalogue(())
    first = catalogue.create(codes[:5], features[:5])
    first.learn(codes[5:20], features[5:20])
    first.absorb(catalogue.create(codes[20:], features[20:]))
    np.testing.assert_allclose(first.centre, codes.mean(axis=0), atol=1e-5)
    assert first.scatter == pytest.approx(30 * codes.var(axis=0).mean(), rel=1e-4)


@pytest.mark.parametrize(
    ("named", "merged"),
    [((), [Merger("a2", 5, "a1")]), (("a2",), [Merger("a1", 5, "a2")]), (("a1", "a2"), [])],
)
def test_a_duplicate_goes_into_the_older_or_the_named_and_a_name_is_never_merged_away(
    named, merged
):
    catalogue = catalogue_at([0, 0.1, 5], named)
    assert catalogue.merge_duplicates(catalogue.clusters[1], at=5) == merged


def test_a_full_catalogue_retires_the_unnamed_activity_that_is_longest_gone():
    catalogue = catalogue_at(np.arange(MOST_CLUSTERS + 1) ** 2, named={"a1"})
    catalogue.worn = 1000
    for cluster in catalogue.clusters[1:]:
        cluster.last_worn = 10 if cluster.activity == "a9" else 100
    assert catalogue.make_room(catalogue.clusters[-1], at=5) == [Retirement("a9", 5)]
    assert catalogue.make_room(catalogue.clusters[-1], at=5) == []


def test_what_ordinary_movement_explains_joins_its_kind_unless_it_is_named_or_was_merged():
    catalogue = catalogue_at([0, 0.1, 0.2, 0.3, 0.4, 3], named={"a3"})
    catalogue.merge("a5", "a4", at=0)
    assert catalogue.review(ordinary_at(0), at=5) == [Merger("a2", 5, "a1")]
    assert catalogue.everyday(BUSY).activity == "a1"
    assert [cluster.activity for cluster in catalogue.specific] == ["a3", "a4", "a4", "a6"]


def test_rest_is_one_activity_however_novel_its_postures():
    catalogue = ActivityCatalogue(())
    for place, count in [(2, 5), (4, 9), (6, 1)]:
        catalogue.create(*windows_at(place, count, intensity_g=0.005))
    assert catalogue.review(ordinary_at(0), at=5) == [Merger("a1", 5, "a2"), Merger("a3", 5, "a2")]


def test_quiet_activities_are_merged_after_the_warm_up_but_a_later_sessions_are_kept():
    catalogue = ActivityCatalogue(())
    for merged in ([Merger("a2", 5, "a1")], []):
        for place in (2, 4):
            catalogue.create(*windows_at(place, intensity_g=0.03))
        assert catalogue.review(ordinary_at(0), at=5) == merged


@pytest.mark.parametrize(
    ("windows", "days", "retired"), [(50, 1, 0), (50, 3, 1), (1400, 30, 0), (1400, 45, 1)]
)
def test_an_unnamed_activity_retires_the_sooner_the_less_it_was_done(windows, days, retired):
    catalogue = catalogue_at([2, 4], named={"a2"}, count=windows)
    catalogue.worn = days * DAY_WINDOWS
    assert catalogue.review(ordinary_at(0), at=5) == [Retirement("a1", 5)] * retired


def test_a_forgotten_activity_is_dropped_in_silence_after_a_week_without_it():
    catalogue = catalogue_at([2])
    catalogue.forget("a1", at=0)
    for days, left in [(6, 1), (8, 0)]:
        assert catalogue.review(ordinary_at(0), at=days * 86_400) == []
        assert len(catalogue.clusters) == left
