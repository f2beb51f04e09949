"""What the graph alone decides, and edits of the graph."""
