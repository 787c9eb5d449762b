"""TLS for every connection that labqc makes."""

import ssl
from pathlib import Path


def client_context(ca_file: Path | None = None) -> ssl.SSLContext:
    """It checks the chain and the name, against the system's authorities unless one is given."""
    context = ssl.create_default_context(cafile=ca_file)
    # From Python 3.13 on, the default refuses an authority with no key usage, which is what
    # `openssl req -x509` and Mosquitto's manual make.
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    return context
