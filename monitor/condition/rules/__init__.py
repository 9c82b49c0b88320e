"""The alert rules. Each takes whole columns, and gives a severity for each block."""
