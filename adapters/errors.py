"""What the adapters raise. Each message names the place, the cause and the cure."""


class InputError(ValueError):
    """A file, message, option or setting is wrong, and trying again will not help."""


class ServiceError(RuntimeError):
    """A broker, database, disk or cluster failed us. Trying again later may help."""
