"""The exact quantile-regression solver: arrays in, arrays out."""

from qrinfer.solver.prepared import Solver, solve_each
from qrinfer.solver.public import solve
from qrinfer.solver.solution import RankError, Solution

__all__ = ["RankError", "Solution", "Solver", "solve", "solve_each"]
