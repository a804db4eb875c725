"""`python -m benchmarks.motifs [PART...]` prints the motifs' figures."""

import sys

from benchmarks.motifs import ablation, lasting, living, quality, speed
from benchmarks.shared import has_data

PARTS = {
    "scores": quality.print_scores,
    "simulated": quality.print_simulated,
    "disturbed": quality.print_disturbed,
    "days": living.print_days,
    "taught": living.print_taught,
    "lasting": lasting.print_lasting,
    "ablation": ablation.print_ablations,
    "speed": speed.print_speed,
}


def main(parts: list[str] | None = None) -> None:
    """Run those parts, or all."""
    if has_data():
        for part in parts or PARTS:
            PARTS[part]()


if __name__ == "__main__":
    main(sys.argv[1:])
