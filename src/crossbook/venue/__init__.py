"""The process around the engine: settings, clock, journal, operator API and commands."""
