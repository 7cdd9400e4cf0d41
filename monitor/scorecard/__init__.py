"""How each carrier and circuit did over a run of months, and what became of the refunds."""
