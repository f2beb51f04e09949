"""From a mechanism to parts that can be cut and screwed together."""
