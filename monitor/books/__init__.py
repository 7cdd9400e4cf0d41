"""A site with its ledger: loads the evidence, and runs the timeline and the rating on it."""
