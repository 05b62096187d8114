"""The settings file and the symbol list."""

from crossbook.venue.settings.loader import Settings, load_settings

__all__ = ["Settings", "load_settings"]
