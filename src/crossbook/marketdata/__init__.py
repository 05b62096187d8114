"""TOPS and DEEP over IEX-TP.

To read the feeds: `subscriber`, `messages`, `view`, `capture` and `pcap`.
To send them: `publisher`, `gapfill` and `server`.
"""
