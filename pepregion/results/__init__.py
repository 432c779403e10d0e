"""What is returned, printed, stored and plotted."""
