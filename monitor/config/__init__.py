"""The configuration: a module for each section of the TOML file."""
