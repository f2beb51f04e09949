"""Forces on a motion."""
