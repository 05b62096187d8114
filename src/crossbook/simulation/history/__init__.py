"""A real IEX capture, played as the market."""
