"""The mathematics of phase-resolved (PRPD) patterns."""
