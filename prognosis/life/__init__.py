"""Life of a class and of an asset: the models, and how well they forecast."""
