"""FIX as bytes: frames, fields and values. It knows nothing of sessions or orders."""
