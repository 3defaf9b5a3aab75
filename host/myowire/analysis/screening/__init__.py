"""Knowing the signal first: what in a channel is not muscle, and when."""
