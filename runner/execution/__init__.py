"""Making runs: the scheduler, Ray, and the workers."""
