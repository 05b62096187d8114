"""The operator's command line: a client of the operator API."""
