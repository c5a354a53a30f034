"""A folder for each maker of chips: its devices, its circuits, its results and its backends.

No other package imports from here. Their registries name what they need.
"""
