"""Where copies of `app.py` from earlier releases look for `Access`."""

from .server.access import Access

__all__ = ["Access"]
