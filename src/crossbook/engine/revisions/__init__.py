"""Rule revisions: the list of corrections, and the code that they superseded."""
