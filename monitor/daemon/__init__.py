"""The running daemon: start, reload, standby, and the table of periodic jobs."""
