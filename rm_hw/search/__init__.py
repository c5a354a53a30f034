"""Searching for the layout with the lowest logical error: schedule many, simulate a few."""
