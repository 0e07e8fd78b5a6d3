"""What is read from a spectrum and stored beside it: its peaks, its levels and its distance from each limit."""
