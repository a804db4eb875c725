"""A broker's address and credentials, and explanations of failures to connect to it."""

import os
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self
from urllib.parse import unquote, urlsplit

from devices.errors import InputError

PASSWORD_VARIABLE = "WRISTWISE_MQTT_PASSWORD"
_USES_TLS = {"mqtt": False, "tcp": False, "mqtts": True, "ssl": True, "tls": True}
_PLAIN_PORT, _TLS_PORT = 1883, 8883
# MQTT's own limit.
_LONGEST_PASSWORD_BYTES = 65_535


@dataclass(frozen=True)
class Broker:
    """Neither its `str`, its `repr` nor an explanation shows the password."""

    host: str
    port: int
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = None

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}"

    @classmethod
    def parse(
        cls,
        url: str,
        *,
        username: str | None = None,
        password_file: str | Path | None = None,
        ca_file: str | Path | None = None,
        cert_file: str | Path | None = None,
        key_file: str | Path | None = None,
    ) -> Self:
        """Read `[mqtt[s]://][user[:password]@]host[:port]`.

        The password comes from the file, else from the URL, else from the environment.
        """
        # The messages never quote the URL: a mistyped one may hold a password anywhere.
        try:
            parts = urlsplit(url if "://" in url else f"mqtt://{url}")
            host, port, uses_tls = parts.hostname or "", parts.port, _USES_TLS[parts.scheme]
            has_extras = parts.path.strip("/") or parts.query or parts.fragment
            if has_extras or port == 0 or len(host.encode("idna").split()) != 1:
                raise ValueError
        except (KeyError, ValueError):
            raise InputError(
                "the broker's URL is not understood; write it as mqtt://host:1883, or as "
                "mqtts://user@host:8883 for TLS"
            ) from None
        if not uses_tls and (ca_file or cert_file or key_file):
            raise InputError("certificates are given, but the broker's URL does not begin mqtts://")
        username = username or unquote(parts.username or "") or None
        if password_file and not username:
            raise InputError("a password is given but no user; write the URL as mqtt://user@host")
        password = (
            _read_password(Path(password_file))
            if password_file
            else unquote(parts.password or "") or os.environ.get(PASSWORD_VARIABLE)
        )
        tls = _verifying_context(ca_file, cert_file, key_file) if uses_tls else None
        return cls(host, port or (_TLS_PORT if uses_tls else _PLAIN_PORT), username, password, tls)

    def explain_error(self, error: OSError) -> str:
        """Explain a failure to open the connection, or to secure it."""
        if isinstance(error, ssl.SSLCertVerificationError):
            return (
                f"the broker's certificate is not trusted ({error.verify_message}); "
                "check the host name, or give the file of the CA that signed it"
            )
        if self.tls and isinstance(error, ssl.SSLError | ConnectionResetError | BrokenPipeError):
            return self.explain_hangup()
        cause = error.strerror or error
        return f"cannot connect ({cause}); check the URL, and that the broker is running"

    def explain_hangup(self) -> str:
        """Explain a broker that ends the connection without giving a reason."""
        if self.tls:
            return (
                "the broker hangs up; check that this port speaks TLS, "
                "and whether it wants a client certificate"
            )
        return "the broker hangs up; check the port, and whether it wants mqtts://"

    def explain_refusal(self, reason: str) -> str:
        """Explain a refused login by what was given."""
        if not self.username:
            cure = f"no user was given; write the URL as {str(self).replace('://', '://user@')}"
        elif not self.password:
            cure = f"no password was given; use --mqtt-password-file or ${PASSWORD_VARIABLE}"
        else:
            cure = "check the user and the password"
        return f"the broker refuses us ({reason}); {cure}"


def _read_password(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return file.readline(_LONGEST_PASSWORD_BYTES).decode("utf-8-sig").rstrip("\r\n")
    except (OSError, UnicodeDecodeError) as error:
        cause = error.strerror if isinstance(error, OSError) else "it is not UTF-8 text"
        raise InputError(f"{path}: cannot read the broker's password ({cause})") from None


def _verifying_context(
    ca_file: str | Path | None, cert_file: str | Path | None, key_file: str | Path | None
) -> ssl.SSLContext:
    """The broker's certificate and host name are always checked."""
    if key_file and not cert_file:
        raise InputError(f"{key_file}: a client key needs its certificate file too")
    try:
        context = ssl.create_default_context(cafile=ca_file)
    except OSError as error:
        raise InputError(f"{ca_file}: not a readable PEM certificate ({error.strerror})") from None
    try:
        if cert_file:
            # An empty passphrase fails at once, where none would prompt on the terminal.
            context.load_cert_chain(cert_file, key_file, password="")
    except OSError as error:
        raise InputError(
            f"{cert_file}: not a PEM certificate with a matching, unencrypted key "
            f"({error.strerror})"
        ) from None
    return context
