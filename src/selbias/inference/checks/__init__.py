"""Does the catalogue obey what a fit assumes? Each check warns, and none changes the fit.

Read `predicted.py` first: every check asks where an event falls among the values predicted for it.
"""
