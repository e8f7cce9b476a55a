"""Demonstrations, models, plans, settings and runs: read, check, write."""
