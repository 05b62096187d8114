"""The Continuous Book: matching, price sliding and pegs."""
