"""Inception and extinction voltages of a ramp or step test."""
