"""Auctions: one way to price and allocate, and a file for each auction's own rules."""
