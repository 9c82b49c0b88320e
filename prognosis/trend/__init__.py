"""Trends as whole columns. Each function is causal: a row's result depends on no later row."""
