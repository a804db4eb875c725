"""How much evidence a change of activity needs, given what is known of the wearer."""

import math

from models.activities.background import Background
from models.activities.catalogue import ActivityCatalogue
from models.activities.changes import Prices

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
    chance=0.2, evidence=21.0,
)  # fmt: skip
# A small sample of ordinary movement leaves gaps, so chance reaches further: by this over its root.
_SAMPLING_ERROR = 3.5
# New things come in series, as the exercises of a session do. Each of up to three activities of the
# last eight minutes lowers the bar by this factor, if it has lasted but is still unfamiliar.
_SERIES_FACTOR, _LONGEST_SERIES, _SERIES_WINDOWS = 0.5, 3, 400
_UNFAMILIAR_WINDOWS = range(30, 450)


def prices_for(background: Background, catalogue: ActivityCatalogue) -> Prices:
    """Return the prices that hold now."""
    if background.warm_up.is_over:
        series = sum(
            catalogue.worn - cluster.last_worn < _SERIES_WINDOWS
            and cluster.sample.seen in _UNFAMILIAR_WINDOWS
            for cluster in catalogue.specific
        )
        factor = _SERIES_FACTOR ** min(series, _LONGEST_SERIES)
        chance = factor * _DAILY.chance + _SAMPLING_ERROR / math.sqrt(1 + len(background.clips))
        prices = _DAILY._replace(chance=chance, evidence=factor * _DAILY.evidence)
    else:
        rise = _WARM_UP_RISE * background.warm_up.progress**2
        prices = _WARM_UP._replace(new=_WARM_UP.new + rise)
    return prices if catalogue.has_room else prices._replace(new=math.inf)
