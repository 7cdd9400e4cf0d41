"""Month end: closes periods, revises them when late facts arrive, and verifies them."""
