"""The exact quantile-regression solver: arrays in, arrays out."""

from qrinfer.solver.prepared import RankError, Solution, Solver, solve_each
from qrinfer.solver.public import solve

__all__ = ["RankError", "Solution", "Solver", "solve", "solve_each"]
