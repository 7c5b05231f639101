"""What `lns` does differently for a given crew. Importing this registers the crew's kernels."""

from solver.lns.given_crew import joining, shaking

__all__ = ["joining", "shaking"]
