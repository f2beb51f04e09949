"""The loop equations of any planar or spatial graph, which every solver shares."""
