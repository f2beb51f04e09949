"""The fast path: planar mechanisms that come apart into two-link groups, in closed form."""
