"""The one loop behind every call: requests, what is known, and the table that chooses a method."""
