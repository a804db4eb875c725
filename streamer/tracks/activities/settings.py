"""The choice of methods for telling activities apart."""

from dataclasses import dataclass

from devices.errors import InputError
from models.activities.embedding import EMBEDDINGS
from models.activities.learner import CLUSTERERS

__all__ = ["CLUSTERERS", "EMBEDDINGS", "ActivitySettings"]


@dataclass(frozen=True)
class ActivitySettings:
    """The defaults are what measures best. Changing either keeps a state's ids and names."""

    embedding: str = EMBEDDINGS[0]
    clusterer: str = CLUSTERERS[0]

    def __post_init__(self) -> None:
        for title, known in (("embedding", EMBEDDINGS), ("clusterer", CLUSTERERS)):
            if (chosen := getattr(self, title)) not in known:
                raise InputError(f"unknown {title} {chosen!r}; give one of {', '.join(known)}")
