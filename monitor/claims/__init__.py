"""What can be claimed and by when, and how far each claim has come."""
