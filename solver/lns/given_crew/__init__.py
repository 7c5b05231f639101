"""What `lns` does differently for a given crew. Importing this registers the crew's kernels."""

from solver.lns.given_crew import replacements

__all__ = ["replacements"]
