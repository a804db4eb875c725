"""The daemon as a process, against a broker that wants TLS and a password."""

import pytest

from tests.broker import make_certificate

PASSWORD = "s3cret #%"


@pytest.fixture
def log_in(run, stopped_broker, tmp_path):
    """Starts a daemon that trusts the CA of this name, and gives this password."""
    ca = make_certificate(tmp_path, "ours")
    make_certificate(tmp_path, "another")
    stopped_broker.start_with_tls(ca, stopped_broker.admitting("ada", PASSWORD))

    def start(trusted, password):
        (tmp_path / "password").write_text(f"{password}\n")
        return run(
            "--mqtt", stopped_broker.url.replace("://", "://ada@"),
            "--mqtt-ca-file", tmp_path / f"{trusted}.pem",
            "--mqtt-password-file", tmp_path / "password",
        )  # fmt: skip

    return start


def test_samples_come_in_over_tls(log_in, stopped_broker, tmp_path):
    daemon = log_in("ours", PASSWORD)
    daemon.until(lambda: f"{stopped_broker.url}: connected" in daemon.log())
    sender = stopped_broker.client(ca=tmp_path / "ours.pem", login=("ada", PASSWORD))
    sender.publish("wristwise/ada/steps", {"steps": 12})
    daemon.status("connected", wearer="ada")
    daemon.stop()

    assert daemon.samples("ada") == 1
    assert "s3cret" not in daemon.log()


@pytest.mark.parametrize(
    ("trusted", "password", "cure"),
    [
        ("another", PASSWORD, "give the file of the CA that signed it"),
        ("ours", "s3cret", "check the user and the password"),
    ],
    ids=["wrong CA", "wrong password"],
)
def test_a_failed_login_is_explained_without_the_password(log_in, trusted, password, cure):
    daemon = log_in(trusted, password)
    daemon.until(lambda: cure in daemon.log())
    daemon.stop()

    assert "connected" not in daemon.log()
    assert "s3cret" not in daemon.log()
