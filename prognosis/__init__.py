"""Mathematics of insulation ageing, on numbers and arrays. No I/O and no clock."""
