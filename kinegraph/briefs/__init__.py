"""From a brief to finished machines: the search that joins synthesis, balancing and kits."""
