"""The former name of ``manifold``."""

from kinegraph.solvers.loops.manifold import Manifold as Surface

__all__ = ["Surface"]
