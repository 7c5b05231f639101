"""Travel times from a file, put in the order of the jobs."""
