"""The tolerances, each with its reason.

Lengths are in sizes (the span of a mechanism's largest link) and angles in radians, so millimetres
and metres give the same answers. A constant that only steers one algorithm, such as a step length,
stays beside that algorithm.
"""

# What people give us.
DRAWING = 1e-4  # coordinates read off a drawing, or rounded to five digits, agree this well
PLUMB = 1.7e-3  # an axis this near the vertical is meant to be vertical: π written as 3.14
NEAR_CALL = 20  # a figure within this factor of a tolerance could fall on either side of it
COINCIDENT = 1e-9  # closer points are one, so that no direction leads from one to the other

# Residuals of the loop equations.
ROUNDING = 5e-16  # a smaller residual is noise, and is never divided by a small pivot
CONVERGED = 2e-14  # Newton's method stops here, relative to the largest coordinate
ROOT = 1e-12  # a smaller residual is a root; exactly special dimensions are special to this
CLOSED = 5e-11  # the residual that a solved pose may keep, after errors add up over many loops
MET = 1e-8  # a target that a whole family of poses misses by no more is a singular one
ACCURATE = 1e-10  # solved positions are this good, so a smaller change is no motion

# Singular values that count as zero. They differ by how well the matrix is known.
RANK_PIVOT = 1e-11  # in Newton's method, which gains from every row that is more than noise
RANK_ALGEBRAIC = 1e-10  # of coefficients that come straight from the dimensions
RANK_GENERIC = 1e-9  # at random dimensions, where any true singular value is far larger
RANK_AT_POSE = 1e-7  # of the Jacobian at a given pose; about √CONVERGED
RANK_FOR_RATES = 1e-6  # below this, rates would lose more than half of their digits
RANK_AT_ROOT = 1e-5  # at a computed multiple root, which is known only to about √CLOSED

# Poses and motions.
SAME_POSE = 1e-6  # closer poses are one; a double root is known to √ROOT
STILL = 1e-5  # a slower part does not take part in a motion of unit speed
BIFURCATION = 1e-5  # branches that pass closer than this cross, and are followed straight on
NEAR_BIFURCATION = 1e-4  # a smaller pivot on a traced curve is looked at as a possible crossing
MARGIN = 1e-10  # a dyad's margin that comes this near zero and stays positive is a change point
AT_LIMIT = 1e-11  # an input this far beyond a computed limit is at that limit
BALANCED = 1e-9  # an exact balancer leaves less than this share of the spread of the energy
CAM_BALANCED = 1e-6  # a cam's law is fitted, and on a very short stroke rounding adds to its miss

# Inertia.
WEIGHTLESS = 1e-13  # a freedom with this share of the heaviest one's inertia has only rounding

# Real springs.
FIT_MARGIN = 1e-6  # a part is kept this far within its bounds, so that rounding cannot break one
GOOD_ENOUGH = 1e-3  # a smaller share of the peak effort is lost in friction and in parts' scatter
