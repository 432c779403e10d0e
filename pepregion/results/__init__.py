"""What is returned, printed and stored."""
