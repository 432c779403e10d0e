"""The validated polynomial, and P at a point."""
