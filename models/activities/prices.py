"""How much evidence a change of activity needs, given what is known of the wearer."""

import math

from models.activities.background import WARM_UP_WINDOWS, Background
from models.activities.catalogue import Catalogue
from models.activities.changes import Prices

# With no ordinary movement to measure chance by, anything steady is an activity, within 20 s.
_WARM_UP = Prices(
    horizon=15, kind=7.0, known=3.6, new=7.0,
    kind_weight=0.1, known_margin=0.1, new_margin=0.15, farthest=5.0,
)  # fmt: skip
# An id costs this much more by the end of the warm-up, as it grows plain that the day is untidy.
_WARM_UP_RISE = 35.0
# After it, a change may wait 58 s. Only between kinds that are far apart is it known in 14 s.
_DAILY = Prices(
    horizon=45, kind=5.5, known=7.6, new=11.5,
    kind_weight=0.21, known_margin=-0.18, new_margin=0.08, farthest=6.0,
    chance=0.25, evidence=14.5,
)  # fmt: skip
# A small sample of ordinary movement leaves gaps, so chance reaches further: by this over its root.
_SAMPLING_ERROR = 3.5
# New things come in series, as the exercises of a session do. For three minutes after an activity
# that has had under ten in all, the next needs only this share of the evidence.
_SERIES_WINDOWS, _UNFAMILIAR_WINDOWS, _SERIES_SHARE = 150, 450, 0.5


def prices_for(background: Background, catalogue: Catalogue) -> Prices:
    """Return the prices that hold now."""
    if background.is_warm:
        is_series = any(
            catalogue.worn - cluster.last_worn < _SERIES_WINDOWS
            and cluster.sample.seen < _UNFAMILIAR_WINDOWS
            for cluster in catalogue.specific
        )
        prices = _DAILY._replace(
            chance=_DAILY.chance + _SAMPLING_ERROR / math.sqrt(1 + len(background.clips)),
            evidence=_DAILY.evidence * (_SERIES_SHARE if is_series else 1),
        )
    else:
        rise = _WARM_UP_RISE * (background.lead / WARM_UP_WINDOWS) ** 2
        prices = _WARM_UP._replace(new=_WARM_UP.new + rise)
    return prices if catalogue.has_room else prices._replace(new=math.inf)
