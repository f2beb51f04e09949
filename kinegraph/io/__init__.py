"""Files: kinegraph's own formats and those of other tools."""
