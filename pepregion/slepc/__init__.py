"""One Krylov or contour solve by SLEPc, and the options that the hook sets."""
