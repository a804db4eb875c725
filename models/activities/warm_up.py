"""The time until a wearer's movement has shown itself to be daily life.

In a session of set tasks every posture and every way of walking is an activity. In daily life they
are a continuum. The two look alike at first, so every wearer starts as if in a session.
"""

from dataclasses import dataclass

from models.activities.windows import HOP_S

# It ends when ordinary movement is ten minutes ahead of lasting activities, a window of which takes
# back a third of one. In daily life that takes about half an hour.
_LEAD_WINDOWS = 470
_LASTING_SHARE = 0.33
# No set task or session is longer than these.
LONGEST_SET_REST_WINDOWS = 240 / HOP_S
_LONGEST_SET_TASK_WINDOWS = 400 / HOP_S
_LONGEST_SESSION_WINDOWS = 7200 / HOP_S


@dataclass
class WarmUp:
    """`lead` counts windows toward its end. Once over, it never starts again."""

    lead: int = 0

    @property
    def progress(self) -> float:
        """How near it is to its end, from 0 to 1."""
        return self.lead / _LEAD_WINDOWS

    @property
    def is_over(self) -> bool:
        """Whether it has ended."""
        return self.lead >= _LEAD_WINDOWS

    def count_ordinary(self, windows: int) -> None:
        """Count windows of ordinary movement."""
        self.lead = min(_LEAD_WINDOWS, self.lead + windows)

    def count_lasting(self, windows: int) -> None:
        """Count windows of a lasting, specific activity."""
        if not self.is_over:
            self.lead = max(0, self.lead - round(_LASTING_SHARE * windows))

    def check_lengths(self, stretch: int, is_rest: bool, worn: int) -> None:
        """End it if the open stretch or all the wear, in windows, is too long for a session."""
        longest = LONGEST_SET_REST_WINDOWS if is_rest else _LONGEST_SET_TASK_WINDOWS
        if stretch > longest or worn > _LONGEST_SESSION_WINDOWS:
            self.lead = _LEAD_WINDOWS
