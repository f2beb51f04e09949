"""Exact balancers from zero-free-length springs that hang straight between links.

``mounts`` says where an end may lie, and ``forms`` writes the condition of balance. ``cone`` tells
whether any springs meet it, and ``search`` finds few of them with the solver in ``fitting``.
That solver also keeps to the ``constraints``: solids, the base, the stretch and the force.
"""
