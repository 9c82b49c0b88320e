"""Published physical models: a cavity, its discharges, and life under discharge energy."""
