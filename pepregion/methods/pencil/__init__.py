"""Structures whose damping is proportional, solved as the real symmetric pencil Kx = μMx."""
