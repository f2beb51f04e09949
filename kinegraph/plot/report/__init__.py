"""The HTML page of a derivation: data from Python, painted by the page's own script."""
