"""What a person should look at before claiming, and the accepting of it."""
