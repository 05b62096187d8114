"""The command line: `serve`, `replay`, `ctl`, `demo`, `explain` and the rest. Start at `cli`."""
