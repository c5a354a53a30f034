"""The paper's conversion by measured checks, with each of its three sets of checks."""
