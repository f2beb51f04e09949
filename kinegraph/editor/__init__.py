"""The editor: one page, served on this machine or shown in a notebook. It has no mechanics."""
