"""What all three packages stand on: messages, safe writes, templates, hashes and the cache."""
