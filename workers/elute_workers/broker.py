"""The Celery app, and the sending of job ids. A message only wakes a worker, so losing one loses nothing."""

import logging
import threading
from collections.abc import Sequence
from queue import SimpleQueue
from urllib.parse import parse_qsl, urlencode, urlsplit

from celery import Celery

from elute_schemas.errors import EluteError
from elute_store.settings import Settings

QUEUE = "elute"
TASK = "elute.work"

_TIMEOUT_S = 2  # With these timeouts and no retries, a frozen broker costs a sender 2 s rather than minutes.

log = logging.getLogger("elute.broker")


def create_celery(settings: Settings, *, consuming: bool = False) -> Celery:
    """The app of a worker if `consuming`; else of a sender, which gives up at once on a broker that is down."""
    if not settings.broker_url:
        raise EluteError("no_broker", "Set ELUTE_BROKER_URL to your Redis, or use `elute serve`, which has its own.")
    if not settings.broker_url.startswith(("redis://", "rediss://", "redis+socket://")):
        raise EluteError("bad_broker_url", "ELUTE_BROKER_URL is not a URL such as redis://host:6379/0.")
    timeouts = {"socket_timeout": _TIMEOUT_S, "socket_connect_timeout": _TIMEOUT_S, "socket_keepalive": True}
    if settings.broker_url.startswith("redis+socket://"):
        timeouts = {"socket_timeout": _TIMEOUT_S}
    app = Celery("elute", set_as_current=consuming)
    app.conf.update(
        broker_url=_verifying(settings.broker_url),
        broker_transport_options=timeouts if consuming else {**timeouts, "max_retries": 0},
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_channel_error_retry=True,
        task_publish_retry=False,
        task_default_queue=QUEUE,
        task_ignore_result=True,
        accept_content=["json"],
        # Messages are acknowledged on receipt, as is Celery's default: redelivery is the catalogue's business.
        worker_prefetch_multiplier=1,
        worker_enable_remote_control=False,
        worker_hijack_root_logger=False,
        worker_redirect_stdouts=False,
    )
    return app


def _verifying(url: str) -> str:
    """Left to itself, kombu takes any certificate for `rediss://`. Options that the URL sets still hold."""
    parts = urlsplit(url)
    if parts.scheme != "rediss":
        return url
    options = {"ssl_cert_reqs": "required", **dict(parse_qsl(parts.query))}
    unverified = options["ssl_cert_reqs"].lower() in ("none", "cert_none")
    options.setdefault("ssl_check_hostname", "false" if unverified else "true")
    return parts._replace(query=urlencode(options)).geturl()


class Broker:
    """Sends job ids. No failure of the broker is ever raised to the caller."""

    def __init__(self, app: Celery) -> None:
        self._app = app
        self._outbox: SimpleQueue[Sequence[str]] = SimpleQueue()
        self._sender = threading.Thread(target=self._send_forever, name="broker", daemon=True)
        self._starting = threading.Lock()
        self._was_down = False

    def send(self, job_ids: Sequence[str]) -> bool:
        try:
            with self._app.producer_or_acquire() as producer:
                for job_id in job_ids:
                    self._app.send_task(TASK, args=[job_id], producer=producer, ignore_result=True)
        except Exception as error:  # Redis, kombu and the socket each have errors of their own.
            self._note(error)
            return False
        self._note(None)
        return True

    def send_soon(self, job_ids: Sequence[str]) -> None:
        """Return at once, whatever state the broker is in."""
        with self._starting:
            if not self._sender.is_alive():
                self._sender.start()
        self._outbox.put(job_ids)

    def depth(self) -> int | None:
        """The number of messages waiting, or None where the broker does not answer."""
        try:
            with self._app.connection_for_write() as connection:
                depth: int = connection.default_channel.queue_declare(QUEUE).message_count
        except Exception as error:
            self._note(error)
            return None
        self._note(None)
        return depth

    def _send_forever(self) -> None:
        while True:
            if not self.send(self._outbox.get()):
                while not self._outbox.empty():  # The sweeper sends these when the broker is back.
                    self._outbox.get()

    def _note(self, error: Exception | None) -> None:
        if error is not None and not self._was_down:
            log.warning("The broker does not answer; jobs wait in the catalogue", extra={"cause": str(error)})
        elif error is None and self._was_down:
            log.info("The broker is back")
        self._was_down = error is not None
