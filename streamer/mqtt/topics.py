"""The names of Wristwise's topics."""

from dataclasses import dataclass
from urllib.parse import quote

from devices.errors import InputError

# The last levels of a wearer's topics that others may retain, and of those that Wristwise does.
INPUT_LEAVES = ("imu", "steps", "command")
RETAINED_LEAVES = ("motifs", "activity", "routines", "health")
_LONGEST_PREFIX = 200


@dataclass(frozen=True)
class Topics:
    """The topics below one prefix."""

    prefix: str = "wristwise"

    def __post_init__(self) -> None:
        levels = self.prefix.split("/")
        is_plain = all(level and level == segment(level) for level in levels)
        if not is_plain or self.prefix.startswith("$") or len(self.prefix) > _LONGEST_PREFIX:
            raise InputError(
                f"{self.prefix!r} cannot begin a topic; give one like wristwise or home/attic, "
                "without + or #"
            )

    @property
    def status(self) -> str:
        """Where a daemon says that it is online."""
        return f"{self.prefix}/status"

    def of(self, wearer: str, leaf: str) -> str:
        """Return one of a wearer's topics."""
        return f"{self.prefix}/{segment(wearer)}/{leaf}"

    def of_anyone(self, leaf: str) -> str:
        """Return the filter for that topic of every wearer."""
        return f"{self.prefix}/+/{leaf}"

    def of_event(self, wearer: str, event_type: str) -> str:
        """Return the topic of a wearer's events of one type."""
        return self.of(wearer, f"events/{event_type.replace('.', '/')}")


def segment(name: str) -> str:
    """Return a name as one level of a topic, with whatever would be more than text escaped.

    "%" is left alone, so that a wearer who is named by a topic is answered on the same one.
    """
    return "".join(
        letter
        if letter.isprintable() and letter not in "/+#"
        else quote(letter, safe="", errors="surrogatepass")
        for letter in name
    )


def check_filter(text: str) -> None:
    """Raise InputError unless a broker would take this as a topic filter."""
    levels = text.split("/")
    has_stray_wildcard = any(len(level) > 1 and {"+", "#"} & set(level) for level in levels)
    is_text = text.isprintable() and 0 < len(text.encode()) < 2**16
    if not is_text or has_stray_wildcard or "#" in levels[:-1]:
        raise InputError(
            f"{text!r} is not a topic filter; + stands for one whole level, and # for "
            "all the last ones, as in phones/+/imu or phones/#"
        )
