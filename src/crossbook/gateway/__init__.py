"""FIX 4.2 order entry in IEX's dialect."""
