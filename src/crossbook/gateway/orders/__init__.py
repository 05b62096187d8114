"""The FIX application layer: requests become commands, and events become reports."""
