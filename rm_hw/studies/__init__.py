"""Whole questions in one call: a run, a comparison, or what a conversion or a plan costs."""
