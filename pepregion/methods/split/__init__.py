"""Split forms, by a local polynomial for each slice."""
