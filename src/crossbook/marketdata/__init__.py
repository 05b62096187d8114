"""TOPS and DEEP over IEX-TP."""
