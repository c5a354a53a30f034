"""Gadgets, preparation and packing into native moments. Knows nothing of who runs the circuit."""
