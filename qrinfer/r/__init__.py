"""Check a fit against R, and move fits between R and Python.

This needs R with the quantreg and sandwich packages, and ``pip install "qrinfer[r]"``.
"""

from qrinfer.r.comparison import compare
from qrinfer.r.exchange import from_rq, to_r

__all__ = ["compare", "from_rq", "to_r"]
