"""The daemon's way into the ledger, for facts from its own polls, MQTT and HTTP."""
