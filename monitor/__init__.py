"""Features, indicators, alerts and the programs built from them."""
