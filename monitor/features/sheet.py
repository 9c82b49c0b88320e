"""Features while they are being computed."""

from typing import Any


class Sheet:
    """Values by name, where no value can be left out without a reason."""

    def __init__(self) -> None:
        self.values: dict[str, Any] = {}
        self.reasons: dict[str, str] = {}

    def put(self, **values: object) -> None:
        """Set values that were computed."""
        self.values.update(values)

    def omit(self, *names: str, because: str) -> None:
        """Leave values null."""
        for name in names:
            self.reasons[name] = because
