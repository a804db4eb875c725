"""What `wristwise check` asks of this machine, and of the sensors and the broker that are named."""

from typing import Literal, NamedTuple


class Verdict(NamedTuple):
    """`text` says what was found, and the cure unless all is well."""

    level: Literal["ok", "warning", "failed"]
    subject: str
    text: str
