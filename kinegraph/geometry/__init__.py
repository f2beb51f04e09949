"""Shapes that know nothing of mechanisms: regions, hulls, offsets and distances."""
