"""Dimensions from a task."""
