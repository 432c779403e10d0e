"""What the methods share that find eigenvalues about one complex shift after another."""
