"""Simulated traders, who follow a hidden fair price. They use whole numbers only."""
