"""One symbol's state, in parts that each own their fields. Start at `security.Security`."""
