"""Tests on paired runs, and what may be concluded from them."""
