"""A study as stored: its runs, traces and plans, read only as far as they are needed."""
