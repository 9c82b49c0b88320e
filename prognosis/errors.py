"""What the models raise."""


class ModelError(ValueError):
    """The numbers given to a model or a fit admit no answer. The message says why."""
