"""Keeping runs: the parts of the store, their formats, and the export of a study."""
