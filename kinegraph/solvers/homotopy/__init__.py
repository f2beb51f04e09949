"""All assemblies of a planar mechanism, as the real roots of its closure equations."""
