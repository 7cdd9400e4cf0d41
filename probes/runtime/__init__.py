"""Small tools for a long-running process. They are here because `monitor` needs them too."""
