"""Seeded damage to bytes. PDLIFE_FUZZ=100 makes every fuzz test a hundred times longer."""

import os
import random

_TOKENS = [
    *(b"\x00", b"\xff", b"\xc1", b"\xdd\xff\xff", b"\xd6\xff", b"\xd7\xff", b"\x7f\xf8", b"\x81"),
    *(b'"', b"\n", b"\r", b",", b";", b"\t", b" ", b"#", b"[", b"{", b"]", b"-", b".", b":"),
    *(b"1e999", b"1e300", b"9" * 30, b"null", b"nan", b"\\ud800", b"\xef\xbb\xbf", b"0"),
]


def rounds(usual):
    return usual * int(os.environ.get("PDLIFE_FUZZ", "1"))


def damaged(data, usual_rounds):
    """Copies of `data`, each with up to three bytes or stretches changed, added or cut."""
    rng = random.Random(0)
    for _ in range(rounds(usual_rounds)):
        copy = bytearray(data)
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(min(len(copy), rng.choice([60, len(copy)])) + 1)
            kind = rng.random()
            if kind < 0.4:
                copy[at : at + 1] = rng.randbytes(1)
            elif kind < 0.6:
                token = rng.choice(_TOKENS)
                copy[at : at + len(token)] = token
            elif kind < 0.8:
                copy[at:at] = rng.choice(_TOKENS)
            else:
                del copy[at : at + rng.choice([1, 4, 12, len(copy)])]
        yield bytes(copy)
