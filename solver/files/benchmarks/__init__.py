"""The formats of the routing literature, and Solomon's instances by name."""
