"""Monte Carlo replications: seeded, parallel and resumable. It knows nothing of statistics."""

from qrinfer.replication.engine import FAILURE, failure_text, replicate

__all__ = ["FAILURE", "failure_text", "replicate"]
