"""A sped-up day on a real venue: members trade over FIX, and the screen is read from the feed."""
