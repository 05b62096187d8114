"""Markets to trade against: simulated traders, and real IEX days. There is no socket or journal."""
