"""A remote probe: it spools facts on its own disk, and sends them until the centre has them."""
