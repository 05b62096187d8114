"""The commands of the operator and of the away market, and the timers of a symbol's day."""
