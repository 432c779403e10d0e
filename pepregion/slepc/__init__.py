"""One Krylov or contour solve by SLEPc."""
