"""An experiment in, a `cirq.Result` out. Only the forecast decodes, and only simulated shots."""
