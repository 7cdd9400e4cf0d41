"""Other systems that already hold the evidence: monitors and helpdesks. They are only ever read."""
