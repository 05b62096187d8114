"""The day's record of every command and of everything sent. docs/journal.md gives the format."""
