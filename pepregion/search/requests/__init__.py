"""What a search is after, and how it knows that it has all of it."""
