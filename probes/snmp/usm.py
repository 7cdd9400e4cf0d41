"""A v3 user's keys. The ciphers and key derivations are pysnmp's."""

import hmac
from functools import lru_cache
from typing import Any

from pyasn1.type.univ import OctetString
from pysnmp.entity import config
from pysnmp.error import PySnmpError

from probes.snmp.session import SnmpError
from probes.snmp.settings import Credentials, reveal

AUTH_PROTOCOLS = {
    "sha1": config.USM_AUTH_HMAC96_SHA,
    "sha224": config.USM_AUTH_HMAC128_SHA224,
    "sha256": config.USM_AUTH_HMAC192_SHA256,
    "sha384": config.USM_AUTH_HMAC256_SHA384,
    "sha512": config.USM_AUTH_HMAC384_SHA512,
    "md5": config.USM_AUTH_HMAC96_MD5,
}
# The longer keys have two rival derivations; "c" marks Cisco's, as in snmp_exporter.
PRIV_PROTOCOLS = {
    "aes128": config.USM_PRIV_CFB128_AES,
    "aes192": config.USM_PRIV_CFB192_AES_BLUMENTHAL,
    "aes256": config.USM_PRIV_CFB256_AES_BLUMENTHAL,
    "aes192c": config.USM_PRIV_CFB192_AES,
    "aes256c": config.USM_PRIV_CFB256_AES,
    "des": config.USM_PRIV_CBC56_DES,
}


@lru_cache(maxsize=4096)
def _master_key(auth_protocol: str, password: bytes) -> Any:
    """Derives a key from a password (RFC 3414 A.2). That hashes a megabyte, so it is cached."""
    return config.AUTH_SERVICES[AUTH_PROTOCOLS[auth_protocol]].hash_passphrase(password)


class Keys:
    """One user's keys for one engine."""

    def __init__(self, credentials: Credentials, engine_id: bytes) -> None:
        digest, engine = credentials.auth_protocol, OctetString(engine_id)
        self._auth = config.AUTH_SERVICES[AUTH_PROTOCOLS[digest]]
        self._priv = config.PRIV_SERVICES[PRIV_PROTOCOLS[credentials.priv_protocol]]
        self._hash = digest
        self.blank_digest = bytes(self._auth.digest_length)
        master = _master_key(digest, reveal(credentials.auth_password))
        self.auth_key = self._auth.localize_key(master, engine)
        self.priv_key = None
        if credentials.priv_password is not None:
            master = _master_key(digest, reveal(credentials.priv_password))
            self.priv_key = self._priv.localize_key(AUTH_PROTOCOLS[digest], master, engine)

    def digest(self, blank_message: bytes) -> bytes:
        """The digest of a message that has `blank_digest` in its place (RFC 3414, RFC 7860)."""
        whole = hmac.digest(self.auth_key.asOctets(), blank_message, self._hash)
        return whole[: len(self.blank_digest)]

    def verify(self, message: bytes, digest: bytes) -> None:
        blank_message = message.replace(digest, self.blank_digest, 1)
        if not hmac.compare_digest(self.digest(blank_message), digest):
            raise SnmpError("authentication", "the reply has a wrong digest")

    def encrypt(self, boots: int, time: int, plaintext: bytes) -> tuple[bytes, bytes]:
        """The cipher text and its salt."""
        sealed, salt = self._priv.encrypt_data(self.priv_key, (boots, time, None), plaintext)
        return bytes(sealed), bytes(salt)

    def decrypt(self, boots: int, time: int, salt: bytes, sealed: bytes) -> bytes:
        parameters = (boots, time, OctetString(salt))
        try:
            return bytes(self._priv.decrypt_data(self.priv_key, parameters, OctetString(sealed)))
        except PySnmpError:
            raise SnmpError("authentication", "the reply cannot be decrypted") from None
