"""MJCF, MuJoCo's model format."""

from kinegraph.io.mjcf.reading import read
from kinegraph.io.mjcf.writing import write

__all__ = ["read", "write"]
