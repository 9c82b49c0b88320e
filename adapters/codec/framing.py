"""Find where a MessagePack value ends without building it, and keep it within the limits.

The byte codes are those of the MessagePack specification, "Formats".
"""

from adapters.errors import InputError
from adapters.limits import MAX_CONTAINERS, MAX_MESSAGE_BYTES, MAX_NESTING, MAX_VALUES

TOO_LARGE = (
    f"the message is larger than {MAX_MESSAGE_BYTES // 2**20} MiB; "
    "use shorter windows, or the compact form"
)

MAP_CODES = frozenset((*range(0x80, 0x90), 0xDE, 0xDF))

# Whole size in bytes, of the values whose first byte tells it.
_FIXED_SIZE = {
    **dict.fromkeys((*range(0x80), *range(0xE0, 0x100), 0xC0, 0xC2, 0xC3), 1),
    **{0xA0 + length: 1 + length for length in range(32)},
    0xCA: 5,
    0xCB: 9,
    **{first + step: 1 + 2**step for first in (0xCC, 0xD0) for step in range(4)},
    **{0xD4 + step: 2 + 2**step for step in range(5)},
}
# Of bin, str and ext: the width of the length field, and the bytes between it and the data.
_SIZED = {
    first + step: (2**step, gap)
    for first, gap in ((0xC4, 0), (0xD9, 0), (0xC7, 1))
    for step in range(3)
}
# Of arrays and maps: the width of the count field, which is 0 where the code holds the count.
_CONTAINERS = {**dict.fromkeys(range(0x80, 0xA0), 0), 0xDC: 2, 0xDD: 4, 0xDE: 2, 0xDF: 4}


def value_end(data: bytes, start: int = 0) -> int | None:
    """The offset just after the value at `start`, or None if the data stops before that."""
    position, values, containers = start, 0, 0
    awaited, outer, end = 1, [], len(data)
    while position < end:
        code = data[position]
        awaited -= 1
        if code in _FIXED_SIZE:
            position += _FIXED_SIZE[code]
        elif code in _SIZED:
            width, gap = _SIZED[code]
            position += 1 + width + gap + int.from_bytes(data[position + 1 : position + 1 + width])
            if position - start > MAX_MESSAGE_BYTES:
                raise InputError(TOO_LARGE)
        else:
            outer.append(awaited)
            position, awaited = _enter(data, position)
            values, containers = values + awaited, containers + 1
            check_structure(values, containers, len(outer))
            if code not in MAP_CODES:
                position, awaited = _leap(data, position, awaited)
        while not awaited and outer:
            awaited = outer.pop()
        if not awaited:
            return position if position <= end else None
    return None


def check_structure(values: int = 0, containers: int = 0, depth: int = 0) -> None:
    """Refuse a message that has more of any of these than the limits allow."""
    if depth > MAX_NESTING:
        raise InputError(f"the message nests deeper than {MAX_NESTING} levels; flatten it")
    if values > MAX_VALUES:
        raise InputError(f"the message holds more than {MAX_VALUES:,} values; use shorter windows")
    if containers > MAX_CONTAINERS:
        raise InputError(
            f"the message holds more than {MAX_CONTAINERS:,} lists and objects; "
            "send one list for each quantity, or use shorter windows"
        )


def _enter(data: bytes, position: int) -> tuple[int, int]:
    """The offset of a container's first value, and how many values it has."""
    code = data[position]
    if code not in _CONTAINERS:
        raise InputError(f"byte 0x{code:02x} is not MessagePack; the data is damaged")
    width = _CONTAINERS[code]
    count = int.from_bytes(data[position + 1 : position + 1 + width]) if width else code & 0x0F
    return position + 1 + width, count * 2 if code in MAP_CODES else count


def _leap(data: bytes, position: int, count: int) -> tuple[int, int]:
    """Pass over an array in one step if its values are all of one fixed size, as floats are."""
    if count and position < len(data) and (size := _FIXED_SIZE.get(data[position])):
        end = position + count * size
        if data[position:end:size].count(data[position]) == count:
            return end, 0
    return position, count
