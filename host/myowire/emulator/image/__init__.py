"""Runs a user's compiled firmware on simavr or Renode, which are separate programs."""
