"""Messages as bytes: JSON, or the compact form in MessagePack."""

from adapters.codec.decoding import decode
from adapters.codec.encoding import encode
from adapters.codec.mapping import PayloadMapping

__all__ = ["PayloadMapping", "decode", "encode"]
