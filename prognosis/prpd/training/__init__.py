"""Simulated patterns with a known source, and the fit of the classifier to them."""
