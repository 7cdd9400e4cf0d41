"""Round-trip times: our own probes, and what other tools measured."""
