"""Links, typed joints and the mechanism that holds them."""
