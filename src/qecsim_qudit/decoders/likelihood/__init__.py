"""The most likely logical class."""
