"""The classes that users make or get back, each a thin wrapper of the inner class of the same name."""
