"""Checkpoints while serving: a worker process makes them, and the venue only starts it."""
