"""Topic filters, and asset names as topic levels."""

import re
from urllib.parse import quote, unquote

from adapters.errors import InputError
from adapters.messages import Acquisition, Conditions, Event, Message, Reading

ASSET_LEVEL = "{asset}"

_LAST_LEVELS: dict[type[Message], str] = {
    Acquisition: "pulses",
    Event: "events",
    Reading: "readings",
    Conditions: "conditions",
}
_KINDS = {level: kind for kind, level in _LAST_LEVELS.items()}
_KIND = "|".join(_KINDS)
_ESCAPE = re.compile("%2[35BF]")
_NEEDS_ESCAPE = re.compile("[/+#]|%(?=2[35BF])")
_IMPLIED_ASSET = re.compile(rf"\+(?=/(?:{_KIND})$)")
_OUR_LAYOUT = re.compile(f"(?:^|/)pd/([^/]*)/(?:{_KIND})$")


def to_level(asset: str) -> str:
    """An asset's name as one topic level: `/`, `+` and `#` become %2F, %2B and %23."""
    return _NEEDS_ESCAPE.sub(lambda match: quote(match[0], safe=""), asset)


def from_level(level: str) -> str:
    """The inverse of `to_level`. Any other percent sign stands for itself."""
    return _ESCAPE.sub(lambda match: unquote(match[0]), level)


def topic_of(message: Message) -> str:
    """The topic on which an analyser publishes the message."""
    return f"pd/{to_level(message.asset)}/{_LAST_LEVELS[type(message)]}"


def receipt_topic(prefix: str, client_id: str) -> str:
    """Where a daemon tells `pdlife publish` how many of its messages it has taken."""
    return f"{prefix}/receipts/{client_id}"


def kind_on(topic: str) -> type[Message] | None:
    """The kind of message that a topic or filter is meant for, if its last level says."""
    return _KINDS.get(topic.rpartition("/")[2])


class TopicPattern:
    """An MQTT topic filter in which `{asset}` is a `+` whose level names the asset.

    Without one, the asset is the `+` before a final `pulses`, `readings`, `conditions` or
    `events`, or else the level between `pd` and these.
    """

    def __init__(self, pattern: str) -> None:
        _check(pattern)
        self.filter = pattern.replace(ASSET_LEVEL, "+")
        if ASSET_LEVEL not in pattern:
            pattern = _IMPLIED_ASSET.sub(ASSET_LEVEL, pattern)
        wildcards = {ASSET_LEVEL: "([^/]*)", "+": "[^/]*", "#": ".*"}
        expression = "/".join(wildcards.get(part) or re.escape(part) for part in pattern.split("/"))
        # A final `#` also matches its parent level.
        self._expression = re.compile(expression.replace("/.*", "(?:/.*)?"), re.DOTALL)

    @property
    def names_asset(self) -> bool:
        return self.asset_in(self.filter) is not None

    def matches(self, topic: str) -> bool:
        return self._expression.fullmatch(topic) is not None

    def asset_in(self, topic: str) -> str | None:
        """The asset that a matching topic names, or None if that is left to the payload.

        Several `{asset}` levels are joined by "/".
        """
        match = self._expression.fullmatch(topic) if self._expression.groups else None
        match = match or _OUR_LAYOUT.search(topic)
        return "/".join(map(from_level, match.groups())) if match else None


def _check(pattern: str) -> None:
    levels = pattern.split("/")
    if not pattern or not pattern.isprintable():
        raise InputError(f"topic {pattern!r} is empty or holds a control character")
    if levels[0] in ("$share", "$queue"):
        raise InputError(
            f"topic {pattern!r} is a shared subscription, which would split one asset's messages "
            "between daemons; give each daemon topics of its own"
        )
    for position, level in enumerate(levels, start=1):
        is_wildcard = level in ("+", ASSET_LEVEL) or (level == "#" and position == len(levels))
        if not is_wildcard and re.search("[+#{}]", level):
            raise InputError(
                f"topic {pattern!r} has the level {level!r}; "
                f"+ and {ASSET_LEVEL} must each be a whole level, and # the whole last one"
            )
