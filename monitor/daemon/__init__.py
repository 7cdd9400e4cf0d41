"""The long-running processes: the daemon with its table of periodic jobs, and the remote probe."""
