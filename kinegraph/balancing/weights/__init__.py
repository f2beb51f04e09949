"""Counterweights, against gravity and against shaking."""
