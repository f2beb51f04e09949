"""Pictures. A mechanism becomes a scene of shapes, which Matplotlib or the report's page paints."""
