"""HTML pages, the atlas and the player: data from Python, painted by their own scripts."""
