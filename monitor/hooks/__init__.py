"""Carries alerts from the outbox to the systems that want them."""
