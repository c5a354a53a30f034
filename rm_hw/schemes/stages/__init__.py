"""The parts from which a scheme builds its circuit and its decoding map."""
