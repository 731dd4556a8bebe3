"""The API's socket."""

import socket

from elute_schemas.errors import EluteError


def bind(host: str, port: int) -> socket.socket:
    """Take the port without listening yet, so that a clash shows at once and no client waits unanswered."""
    try:
        family, kind, protocol, _, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        if host == "localhost":
            family, address = socket.AF_INET, ("127.0.0.1", port)
        listener = socket.socket(family, kind, protocol)
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind(address)
    except OSError as error:
        raise EluteError(
            "cannot_listen", f"Cannot listen on {host}, port {port}: {error.strerror}. Pass another --host or --port."
        ) from error
    return listener


def url_of(listener: socket.socket) -> str:
    """The address at which this machine reaches the listener."""
    host, port = _own_address(listener)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def is_listening(listener: socket.socket) -> bool:
    """Whether the listener accepts connections yet."""
    with socket.socket(listener.family) as probe:
        return probe.connect_ex(_own_address(listener)) == 0


def _own_address(listener: socket.socket) -> tuple[str, int]:
    """Where this machine reaches the listener."""
    host, port = listener.getsockname()[:2]
    return {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host), port
