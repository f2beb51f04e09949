"""The design equation: first moments over a spanning tree, and the loops that tie them."""
