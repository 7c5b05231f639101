"""Turns Hydra files and overrides into a config."""
