"""Spring units in space, and the fewest that meet a tolerance."""
