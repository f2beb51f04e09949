"""How a mechanism is solved: by dyads, continuation or homotopy, on shared loop equations."""
