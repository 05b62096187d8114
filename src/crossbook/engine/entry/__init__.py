"""Members' orders, cancels and replaces: whether each is allowed, and where it goes."""
