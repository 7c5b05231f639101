"""What is measured of each run and each setting: gaps, hits, and times to a target."""
