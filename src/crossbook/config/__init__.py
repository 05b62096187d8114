"""The default settings and symbol list."""
