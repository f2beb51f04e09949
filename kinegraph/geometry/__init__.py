"""Shapes and the distances between them: regions, outlines, solids and bars."""
