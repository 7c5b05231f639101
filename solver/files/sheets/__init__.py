"""Second step: from a table to the jobs of one day."""
