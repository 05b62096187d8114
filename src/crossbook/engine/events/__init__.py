"""What comes out of the engine: `reports` to whoever sent a command, `public` to everyone."""
