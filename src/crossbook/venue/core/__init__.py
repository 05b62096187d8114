"""The venue without sockets. Start at `venue_core.VenueCore`, then `sequencer.Sequencer`."""
