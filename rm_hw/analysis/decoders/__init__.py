"""From measured bits to logical results."""
