"""Shortest paths with resources: which routes would lower the linear program's value."""
