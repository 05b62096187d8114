"""The rules, as a pure state machine. Start at `exchange.Exchange`."""
