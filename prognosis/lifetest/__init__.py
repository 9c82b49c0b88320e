"""Life tests: the catalogue of ageing models, the fitter and test planning."""
