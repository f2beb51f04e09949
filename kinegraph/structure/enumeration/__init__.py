"""Complete lists of planar chains, trusses and Assur groups with simple revolute joints.

Every chain is a *skeleton* (its links of three or more joints, and the strings of binary links
between them) with a length for each string. ``skeletons`` lists the former, ``shards`` deals out
the lengths, ``running`` schedules the shards, and ``listing`` and ``store`` hold the public calls.
"""
