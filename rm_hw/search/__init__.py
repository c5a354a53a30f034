"""Searching for the layout with the lowest logical error, by scheduling many and simulating a few."""
