"""The FIX port's TLS settings, made ready for use."""

import ssl

from crossbook.gateway.settings import FixSettings


def tls_context(settings: FixSettings) -> ssl.SSLContext | None:
    """Raises ValueError, naming the setting, for a file that cannot be used."""
    if not settings.tls_cert:
        return None
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    names = f"fix.tls_cert {settings.tls_cert} and fix.tls_key {settings.tls_key}"
    try:
        # With no password given, OpenSSL would prompt for one and hang a service.
        context.load_cert_chain(settings.tls_cert, settings.tls_key or None, password="")
        if settings.tls_client_ca:
            names = f"fix.tls_client_ca {settings.tls_client_ca}"
            context.load_verify_locations(settings.tls_client_ca)
            context.verify_mode = ssl.CERT_REQUIRED
    except ssl.SSLError:
        raise ValueError(f"{names}: not matching, unencrypted PEM") from None
    except OSError as error:
        raise ValueError(f"{names}: {error.strerror}") from None
    return context
