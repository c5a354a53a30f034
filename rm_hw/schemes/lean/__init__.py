"""The lean scheme: our shortest fault-tolerant round trip, in detect mode.

The Steane block and its extension are encoded by gates alone. Four checks measure the gauge. After
the transversal gates the extension is read out in X, which is the backward conversion. Unless the
fix is fed forward, all measurements come at the end.
"""
