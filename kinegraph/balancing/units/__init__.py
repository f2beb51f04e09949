"""Spring units: the exact ones that solve a design equation, and the nearest that do not."""
