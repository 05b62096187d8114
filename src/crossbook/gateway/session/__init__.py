"""The FIX session layer: Logon, sequence numbers, resends and Logout. Start at `states`."""
