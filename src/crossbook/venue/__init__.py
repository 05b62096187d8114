"""The process around the engine: its settings, journal, core, server and cluster."""
