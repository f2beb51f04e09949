"""Disc cams for a motion law."""
