"""Positions and motion of mechanisms."""
