"""How much evidence a change of activity needs, given what is known of the wearer."""

import math

from models.activities.background import Background
from models.activities.catalogue import ActivityCatalogue
from models.activities.changes import Prices
from models.activities.kinds import MOVING_KINDS, VARIED_KINDS

# With no ordinary movement to measure chance by, anything steady is an activity, within 20 s.
_WARM_UP = Prices(
    horizon=15, kind=7.0, known=3.6, new=7.0,
    kind_weight=0.1, known_favour=-0.1, named_favour=0.0, new_margin=0.15, farthest=5.0,
)  # fmt: skip
# An id costs this much more by the end of the warm-up, as it grows plain that the day is untidy.
_WARM_UP_RISE = 35.0
# After it, a change may wait 58 s. A clear one pays its price within 14 s. A named activity is
# favoured enough to be recognised even if it is no different from ordinary movement.
_DAILY = Prices(
    horizon=45, kind=5.5, known=7.6, new=11.5,
    kind_weight=0.21, known_favour=0.18, named_favour=0.42, new_margin=0.08, farthest=6.0,
    chance=0.42, evidence=28.0, new_kinds=(VARIED_KINDS.start, VARIED_KINDS.stop),
)  # fmt: skip
# New things come in series, as the exercises of a session do, and then an id costs less.
_SESSION = _DAILY._replace(
    new_margin=0.0, chance=0.3, evidence=8.0, new_kinds=(MOVING_KINDS.start, MOVING_KINDS.stop)
)
# A session is two activities in the last eight minutes that have lasted, but are still unfamiliar.
_SESSION_ACTIVITIES, _SESSION_WINDOWS = 2, 400
_UNFAMILIAR_WINDOWS = range(30, 450)


def prices_for(background: Background, catalogue: ActivityCatalogue) -> Prices:
    """Return the prices that hold now."""
    if background.warm_up.is_over:
        prices = _SESSION if background.is_full and _is_session(catalogue) else _DAILY
    else:
        rise = _WARM_UP_RISE * background.warm_up.progress**2
        prices = _WARM_UP._replace(new=_WARM_UP.new + rise)
    return prices if catalogue.has_room else prices._replace(new=math.inf)


def _is_session(catalogue: ActivityCatalogue) -> bool:
    recent = (c for c in catalogue.specific if catalogue.worn - c.last_worn < _SESSION_WINDOWS)
    return sum(c.sample.seen in _UNFAMILIAR_WINDOWS for c in recent) >= _SESSION_ACTIVITIES
