"""Turns text into values and TOML into settings, and says what is wrong as a `Problem`.

`monitor` uses it too. It lives here because `monitor` may import `probes`, and not the reverse.
"""
