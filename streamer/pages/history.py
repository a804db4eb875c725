"""When each motif and activity took place, gathered from events in bounded memory."""

from collections import defaultdict, deque
from collections.abc import Iterable

from streamer import events

# A month of ordinary days, in a report of a few megabytes.
MOST_SPANS = 100_000

# Start and end in seconds, and for a bout its count.
Span = tuple[float, ...]


class Spans:
    """The latest spans of one kind, each with the id of what took place."""

    def __init__(self, most: int) -> None:
        self._spans: deque[tuple[str, Span]] = deque(maxlen=most)

    def add(self, item: str, start: float, end: float, *count: int) -> None:
        """Keep a span, in place of the oldest if there is no more room."""
        self._spans.append((item, (round(start, 2), round(end, 2), *count)))

    def reassign(self, item: str, into: str) -> None:
        """Give the spans of `item` to `into`."""
        spans = ((into if owner == item else owner, span) for owner, span in self._spans)
        self._spans = deque(spans, self._spans.maxlen)

    def drop(self, item: str) -> None:
        """Remove the spans of `item`."""
        self._spans = deque((pair for pair in self._spans if pair[0] != item), self._spans.maxlen)

    def remove(self, item: str, start: float) -> None:
        """Remove the span of `item` that begins at `start`."""
        for pair in reversed(self._spans):
            if pair[0] == item and pair[1][0] == round(start, 2):
                self._spans.remove(pair)
                return

    @property
    def omitted_before(self) -> float | None:
        """The time before which spans may have been dropped for lack of room."""
        return self._spans[0][1][0] if len(self._spans) == self._spans.maxlen else None

    def by_item(self) -> defaultdict[str, list[Span]]:
        """Return each id's spans in time order."""
        grouped = defaultdict(list)
        for item, span in sorted(self._spans):
            grouped[item].append(span)
        return grouped


class SpanLog:
    """A retired id keeps its spans, and a withdrawn one loses them."""

    def __init__(self, most: int = MOST_SPANS) -> None:
        self.occurrences, self.bouts, self.stretches = Spans(most), Spans(most), Spans(most)

    def add_events(self, issued: Iterable[events.Event]) -> None:
        """Take events in the order of their issue."""
        for event in issued:
            match event:
                case events.MotifOccurrence():
                    self.occurrences.add(event.motif, event.start, event.end)
                case events.MotifRejected():
                    self.occurrences.remove(event.motif, event.start)
                case events.MotifBout():
                    self.bouts.add(event.motif, event.start, event.end, event.count)
                case events.ActivityEnded():
                    self.stretches.add(event.activity, event.start, event.end)
                case events.MotifMerged():
                    self.occurrences.reassign(event.motif, event.into)
                    self.bouts.reassign(event.motif, event.into)
                case events.ActivityMerged():
                    self.stretches.reassign(event.activity, event.into)
                case events.MotifWithdrawn():
                    self.occurrences.drop(event.motif)
                    self.bouts.drop(event.motif)
                case events.ActivityWithdrawn():
                    self.stretches.drop(event.activity)
