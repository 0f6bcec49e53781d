"""Size and power studies: designs x sample sizes x methods, on one machine or a cluster."""

from qrinfer.simulation.designs import DESIGNS
from qrinfer.simulation.draw import Draw
from qrinfer.simulation.results import StudyResults
from qrinfer.simulation.study import simulate

__all__ = ["DESIGNS", "Draw", "StudyResults", "simulate"]
