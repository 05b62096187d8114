"""The Continuous Book: matching, price sliding, pegs and the router."""
