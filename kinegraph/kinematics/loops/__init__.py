"""The general solver: any planar or spatial graph, as loops of elementary screws."""
