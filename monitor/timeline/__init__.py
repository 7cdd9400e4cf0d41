"""Facts to up, down and unknown spans, and those to outages with a cause and a clock. Pure."""
