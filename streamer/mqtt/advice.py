"""Why a broker cannot be reached, in words that name the cure and never the password."""

import ssl

from streamer.mqtt.broker import PASSWORD_VARIABLE, Broker


def unreachable(broker: Broker, error: OSError) -> str:
    """Explain a failure to open the connection, or to secure it."""
    if isinstance(error, ssl.SSLCertVerificationError):
        return (
            f"the broker's certificate is not trusted ({error.verify_message}); "
            "check the host name, or give the file of the CA that signed it"
        )
    if broker.tls and isinstance(error, ssl.SSLError | ConnectionResetError | BrokenPipeError):
        return hung_up(broker)
    cause = error.strerror or error
    return f"cannot connect ({cause}); check the URL, and that the broker is running"


def hung_up(broker: Broker) -> str:
    """Explain a broker that ends the connection without a word."""
    if broker.tls:
        return (
            "the broker hangs up; check that this port speaks TLS, "
            "and whether it wants a client certificate"
        )
    return "the broker hangs up; check the port, and whether it wants mqtts://"


def refused(broker: Broker, reason: str) -> str:
    """Explain a broker's refusal by what it was given."""
    if not broker.username:
        cure = f"no user was given; write the URL as {str(broker).replace('://', '://user@')}"
    elif not broker.password:
        cure = f"no password was given; use --mqtt-password-file or ${PASSWORD_VARIABLE}"
    else:
        cure = "check the user and the password"
    return f"the broker refuses us ({reason}); {cure}"
