"""The diagnostics that see a run between its snapshots, and the one way in which a stored run is shown to them.

They do not change the fields, so their code is no part of a simulation's identity.
"""
