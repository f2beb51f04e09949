"""Truss → linkage → slider mechanisms."""
