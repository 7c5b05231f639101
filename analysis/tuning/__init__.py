"""What is said of a search, around the test of its winner."""
