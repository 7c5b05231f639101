"""Programs as algorithms: their command, their input files, and running them."""
