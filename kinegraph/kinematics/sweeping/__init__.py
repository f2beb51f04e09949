"""Driving one input of a planar mechanism along its branch."""
