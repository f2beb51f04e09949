"""The files of a kit: drawings, solids, the bill of materials and the assembly page."""
