"""The venue's sockets on asyncio: FIX, the feeds, the operator's API, metrics and the page."""
