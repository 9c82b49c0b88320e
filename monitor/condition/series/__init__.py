"""From an asset's acquisitions to its series: blocks that hold all that the rules need."""
