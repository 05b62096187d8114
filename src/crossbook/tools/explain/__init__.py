"""Why this price, and why this fill: the engine's own workings, put into words and a picture."""
