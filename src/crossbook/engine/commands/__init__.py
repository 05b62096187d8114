"""What goes into the engine: `orders` from members, `operator` from everyone else.

Field names are those of the scenario language.
Prices are in $0.0001 and times in nanoseconds since midnight; 0 means that one was left out.
An empty `symbol` means all symbols, where a command allows that.
"""
