"""Sizing the spatial five-bar ABCDE."""
