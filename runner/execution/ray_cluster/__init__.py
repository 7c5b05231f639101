"""The processes that start or join Ray. The driver itself never imports it."""
