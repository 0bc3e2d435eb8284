"""OpenBCI's Cyton, alone or with its Daisy module.

By hand, because BrainFlow has no build for the box and does not notice lost packets.
"""
