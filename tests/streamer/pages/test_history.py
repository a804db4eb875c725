from streamer import Engine, events
from streamer.pages.history import SpanLog
from streamer.pages.view import engine_view


def occurrence(motif, start):
    return events.MotifOccurrence(
        at=99, motif=motif, start=start, end=start + 1, score=0.5, backfill=True
    )


def test_a_merge_hands_on_the_past_in_time_order():
    history = SpanLog()
    history.add_events(
        [
            occurrence("m1", 5),
            occurrence("m2", 1),
            events.MotifBout(at=9, motif="m2", start=1, end=2, count=3),
            events.ActivityEnded(at=9, activity="a2", start=0, end=9),
            events.MotifMerged(at=9, motif="m2", into="m1"),
            events.ActivityMerged(at=9, activity="a2", into="a1"),
        ]
    )
    assert history.occurrences.by_item() == {"m1": [(1, 2), (5, 6)]}
    assert history.bouts.by_item() == {"m1": [(1, 2, 3)]}
    assert history.stretches.by_item() == {"a1": [(0, 9)]}


def test_a_rejected_occurrence_is_dropped_and_no_other():
    history = SpanLog()
    history.add_events([occurrence("m1", 1.234), occurrence("m2", 1.234), occurrence("m1", 5)])
    history.add_events([events.MotifRejected(at=99, motif="m1", start=1.234, end=2.234)])
    assert history.occurrences.by_item() == {"m1": [(5, 6)], "m2": [(1.23, 2.23)]}


def test_only_the_latest_occurrences_are_kept_and_it_says_from_when():
    history = SpanLog(most=3)
    history.add_events([occurrence("m1", 0)])
    assert history.occurrences.omitted_before is None
    history.add_events(occurrence("m1", start) for start in range(1, 10))
    assert history.occurrences.by_item() == {"m1": [(7, 8), (8, 9), (9, 10)]}
    assert history.occurrences.omitted_before == 7


def test_a_retired_id_keeps_its_past_and_a_withdrawn_one_does_not():
    history = SpanLog()
    history.add_events([occurrence("m1", 1), occurrence("m2", 5)])
    history.add_events(events.ActivityEnded(at=9, activity=a, start=0, end=9) for a in ("a1", "a2"))
    history.add_events(
        [events.MotifRetired(at=9, motif="m1"), events.MotifWithdrawn(at=9, motif="m2")]
    )
    history.add_events([events.ActivityRetired(at=9, activity="a1")])
    history.add_events([events.ActivityWithdrawn(at=9, activity="a2")])

    view = engine_view(Engine(), history, [], {})

    assert view["motifs"] == view["activities"] == []
    past = {"occurrences": {"m1": [(1, 2)]}, "bouts": {}, "stretches": {"a1": [(0, 9)]}}
    assert view["retired"] == past
