"""Pictures of series and networks.

Every function returns a figure that pyplot does not track: it shows once as the value of a notebook
cell, is saved with `savefig`, and needs no closing.
"""
