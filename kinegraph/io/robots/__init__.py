"""What URDF and MJCF share: a tree of bodies with loops, and how it becomes a mechanism."""
