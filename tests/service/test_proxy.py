"""The service behind the nginx of deploy/, and its broker behind TLS."""

import re
import shutil
import ssl
import subprocess
from contextlib import closing
from pathlib import Path

import httpx
import pytest

from elute_services.client import Client
from elute_store.settings import Settings
from elute_workers.broker import Broker, create_celery
from tests.harness import KEY, Installation, accepts, eventually, free_port

EXAMPLE = Path(__file__).parents[2] / "deploy/nginx/elute.conf"
RUN = {"peaks": [{"retention_time_min": 3, "area": 100}]}


@pytest.fixture
def program(missing):
    return lambda name: (
        shutil.which(name) or shutil.which(name, path="/usr/sbin") or missing(f"{name} is not installed")
    )


@pytest.fixture
def certificate(tmp_path, program):
    """A self-signed one for 127.0.0.1, in certificate.pem, with its key.pem beside it."""
    command = [
        program("openssl"),
        "req",
        "-x509",
        "-newkey",
        "ec",
        "-pkeyopt",
        "ec_paramgen_curve:prime256v1",
        "-nodes",
    ]
    command += ["-subj", "/CN=test", "-addext", "subjectAltName=IP:127.0.0.1", "-keyout", "key.pem"]
    subprocess.run([*command, "-out", "certificate.pem"], cwd=tmp_path, check=True, capture_output=True)
    return tmp_path / "certificate.pem"


@pytest.fixture
def installation(tmp_path):
    """Only to start programs, and to end them."""
    with closing(Installation(tmp_path)) as site:
        yield site


def test_the_api_the_page_and_its_docs_work_at_a_sub_path(lab, installation, certificate, program, monkeypatch):
    port, folder = free_port(), certificate.parent
    site = EXAMPLE.read_text().replace("127.0.0.1:8000", lab.url.removeprefix("http://"))
    site = site.replace("listen 443", f"listen 127.0.0.1:{port}").replace("/etc/ssl/elute", str(folder))
    paths = "".join(f"{kind}_temp_path {folder};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    whole = f"daemon off; master_process off; pid {folder}/pid; events {{}} http {{ access_log off; {paths}\n{site} }}"
    (folder / "nginx.conf").write_text(whole)
    installation.start(program("nginx"), "-e", "stderr", "-c", folder / "nginx.conf")
    eventually(lambda: accepts(port), "nginx")

    trust, origin = ssl.create_default_context(cafile=certificate), f"https://127.0.0.1:{port}"
    with httpx.Client(
        verify=trust, headers={"Authorization": f"Bearer {KEY}"}, follow_redirects=True, timeout=120
    ) as http:
        for address in (f"{origin}/elute", f"{origin}/elute/docs"):
            page = http.get(address)
            links = re.findall(r"""(?:src=|href=|url: )["']([^"']+)""", page.text)
            assert len(links) >= 3
            assert {http.get(page.url.join(link)).status_code for link in links} == {200}
        assert http.get(f"{origin}/elute/openapi.json").json()["servers"] == [{"url": "/elute"}]
        sent = http.post(f"{origin}/elute/api/v1/runs", json={**RUN, "notes": "x" * 2_000_000})
        assert http.get(origin + sent.headers["location"]).json()["id"] == sent.json()["id"]
        assert http.get(f"{origin}/elute/api/v1/runs/").url == f"{origin}/elute/api/v1/runs"
        assert http.get(f"{origin}/elute/api/v1/runs", headers={"Authorization": ""}).status_code == 401
        assert [http.get(f"{origin}/elute/{name}").status_code for name in ("readyz", "metrics")] == [200, 404]

    monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
    with Client(f"{origin}/elute", KEY) as client:
        assert client.request("GET", "/me")["name"] == "admin"


def test_a_broker_over_tls_must_show_a_trusted_certificate_for_its_name(installation, certificate, program):
    port = free_port()
    tls = ["--tls-port", port, "--tls-cert-file", certificate, "--tls-key-file", certificate.with_name("key.pem")]
    installation.start(
        program("redis-server"), "--port", 0, "--bind", "127.0.0.1", "--save", "", "--tls-auth-clients", "no", *tls
    )
    eventually(lambda: accepts(port), "the broker")

    def answers(host, options=""):
        return Broker(create_celery(Settings(broker_url=f"rediss://{host}:{port}/0{options}"))).depth() == 0

    assert answers("127.0.0.1", f"?ssl_ca_certs={certificate}")
    assert not answers("127.0.0.1")
    assert not answers("localhost", f"?ssl_ca_certs={certificate}")
    assert answers("localhost", "?ssl_cert_reqs=none")
