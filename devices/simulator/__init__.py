"""A seeded, simulated wearer with ground truth, for tests, benchmarks and the demo.

Every seed is the same wearer on another day: "curl" is always the same movement, done differently.
"""

from devices.simulator.habits import StepSimulation, weeks
from devices.simulator.repertoire import ACTIVITIES, EXERCISES, GESTURES
from devices.simulator.scenes import (
    Simulation,
    endless,
    everyday,
    gestures,
    minnen,
    ordinary,
    repeated,
    workout,
)
from devices.simulator.script import Span
from devices.simulator.sensor import Sensor

__all__ = [
    "ACTIVITIES",
    "EXERCISES",
    "GESTURES",
    "Sensor",
    "Simulation",
    "Span",
    "StepSimulation",
    "endless",
    "everyday",
    "gestures",
    "minnen",
    "ordinary",
    "repeated",
    "weeks",
    "workout",
]
