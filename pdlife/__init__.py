"""Partial-discharge analysis for notebooks."""
