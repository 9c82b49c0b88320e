"""Pictures of an asset's condition, and the printable report."""
