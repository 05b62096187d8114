"""A sped-up day of the simulated market on a real venue. The screen is read from the feed."""
