"""Runs and results as tables: what the exports write, and how files of earlier runs are read."""
