"""The daemon: from the broker, through the pipeline, to the store and its destinations."""
