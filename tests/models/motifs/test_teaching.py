import numpy as np
import pytest

from models.motifs.findings import Merged, Occurred
from models.motifs.identity.distance import distance
from models.motifs.learner import Learner
from models.motifs.teaching import reject, teach
from models.motifs.training.demonstration import TeachingError
from tests.models.motifs.shapes import curve, features_of, noisy, rest


def doing(*movements, start=0.0):
    parts = [part for movement in movements for part in (movement, rest(40))]
    return features_of(noisy(np.concatenate([rest(40), *parts]), noise=0.005), start=start)


def taught(*movements, learner=None, known=None):
    learner = learner or Learner(set())
    outcome = teach(learner, [doing(*movements)], known, at=0)
    learner.catalogue.named.add(outcome.entry.id)
    return learner, outcome


def found(learner, *movements, start=0.0):
    features = doing(*movements, start=start)
    findings = learner.feed(features) + learner.cut(float(features.times[-1]))
    return [one for one in findings if isinstance(one, Occurred)]


def blend(share):
    return curve(1) * (1 - share) + curve(3) * share


def test_a_taught_gesture_is_reported_within_a_second_and_a_half_and_others_are_not():
    learner, outcome = taught(*[curve(1)] * 3)
    (occurrence,) = found(learner, curve(2), curve(1), curve(4))
    assert outcome.examples == 3
    assert occurrence.end == pytest.approx(160 / 12.5, abs=0.4)
    assert occurrence.at - occurrence.end <= 1.5


def test_a_set_teaches_its_repetition_but_three_waves_teach_the_whole_wave():
    _, lifting = taught(np.tile(curve(1), (6, 1)))
    _, waving = taught(*[np.tile(curve(1, 12), (5, 1))] * 3)
    assert (lifting.entry.taught.cyclic, lifting.entry.taught.frames) == (True, 40)
    assert not waving.entry.taught.cyclic
    assert waving.entry.taught.frames == pytest.approx(60, abs=10)


@pytest.mark.parametrize(
    ("movements", "why"),
    [
        ([rest(40)], "nothing moved"),
        ([curve(1)], "only one"),
        ([curve(1), -curve(1) + 2 * rest(40)], "disagree"),
    ],
)
def test_a_demonstration_that_shows_no_gesture_leaves_nothing(movements, why):
    learner = Learner(set())
    with pytest.raises(TeachingError, match=why):
        taught(*movements, learner=learner)
    assert learner.catalogue.entries == {}


def test_teaching_again_adds_examples_of_that_gesture_only():
    learner, first = taught(*[curve(1)] * 3)
    taught(*[curve(1, 44)] * 3, learner=learner, known=first.entry)
    with pytest.raises(TeachingError, match="disagree"):
        taught(*[curve(3)] * 3, learner=learner, known=first.entry)
    assert len(first.entry.taught.examples) == 6


def test_it_tells_of_a_like_named_motif_and_of_like_ordinary_movement():
    learner, first = taught(*[curve(1)] * 3)
    assert taught(*[blend(0.1)] * 3, learner=learner)[1].like == [first.entry]
    for n in range(3):
        learner.pool.add(first.entry.taught.descriptor, 10.0 * n + 1, 10.0 * n + 4, is_chosen=True)
    assert not first.is_ordinary
    assert taught(*[curve(1)] * 3, learner=learner)[1].is_ordinary


def test_teaching_takes_over_what_was_discovered_of_the_same_gesture():
    learner = Learner(set())
    assert len(found(learner, *[curve(1), curve(3)] * 4)) == 8
    _, outcome = taught(*[curve(1)] * 3, learner=learner)
    merges = [one for one in learner.reporter.take_findings() if isinstance(one, Merged)]
    assert [(one.motif, one.into) for one in merges] == [("m1", outcome.entry.id)]


def test_a_taught_motif_adapts_but_does_not_drift_into_something_else():
    learner, outcome = taught(*[curve(1)] * 3)
    entry, shown = outcome.entry, outcome.entry.taught
    found(learner, *(blend(share) for share in np.linspace(0, 1, 80)))
    assert entry.models != [shown]
    assert all(distance(m.descriptor, shown.descriptor) <= shown.spread for m in entry.models)
    later = found(learner, curve(3), curve(1), start=1000)
    assert [round(one.start) for one in later if one.motif == entry.id] == [1010]


def test_a_rejected_occurrence_does_not_come_again_but_the_gesture_does():
    learner, _ = taught(*[curve(1)] * 3)
    assert len(found(learner, blend(0.15))) == 1
    reject(learner, learner.reporter.recent[-1], at=20)
    assert [round(one.start) for one in found(learner, blend(0.15), curve(1), start=100)] == [110]


def test_a_gesture_shown_very_evenly_is_still_found_when_it_is_done_less_so():
    learner, _ = taught(*[curve(1)] * 3)
    assert len(found(learner, *[curve(1)] * 6, blend(0.16))) == 7
