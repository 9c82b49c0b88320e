"""The web page and its HTTP API."""

from monitor.web.server import serve_in_background

__all__ = ["serve_in_background"]
