"""The tables of any study, and their formats."""
