"""Checks the URLs in a configuration."""

from urllib.parse import urlsplit


def names_a_server(url: str, *schemes: str) -> bool:
    """Whether the URL has one of the schemes and a host, and any port in it can be used."""
    try:
        parts = urlsplit(url)
        return parts.scheme in schemes and bool(parts.hostname) and parts.port != 0
    except ValueError:
        return False


def check_http(url: str) -> None:
    """Raises ValueError unless requests can be sent to the URL. The error does not show it."""
    if not names_a_server(url, "http", "https") or not url.isprintable() or " " in url:
        raise ValueError("write a URL that starts with http:// or https://")
