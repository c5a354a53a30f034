"""An experiment in, a `cirq.Result` out. Knows nothing of decoding."""
