"""The compiled inner loop of `lns`."""
