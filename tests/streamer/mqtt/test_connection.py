import contextlib
import shutil
import socket
import subprocess
import threading

import pytest

from devices.errors import InputError
from streamer.mqtt import Broker, Connection
from tests.broker import DEADLINE_S, find_mosquitto, wait_for

STATUS = "wristwise/status"
needs_mosquitto = pytest.mark.skipif(not find_mosquitto(), reason="needs mosquitto")


@pytest.fixture
def connection_to():
    with contextlib.ExitStack() as stack:
        yield lambda url, status_topic=None, **credentials: stack.enter_context(
            Connection(Broker.parse(url, **credentials), status_topic=status_topic)
        )


def test_it_waits_for_a_broker_and_is_subscribed_whenever_it_says_online(
    stopped_broker, connection_to, caplog
):
    heard, connection = [], connection_to(stopped_broker.url, STATUS)
    connection.subscribe("in/#", lambda *message: heard.append(message))
    connection.start()
    wait_for(lambda: "cannot connect (Connection refused)" in caplog.text)
    assert not connection.publish("out", "too early")

    for count in (1, 2):
        stopped_broker.start()
        client = stopped_broker.client(STATUS)
        wait_for(lambda: b"online" in client.payloads())  # noqa: B023
        client.publish("in/a", "x")
        wait_for(lambda: heard == [("in/a", b"x", False)] * count)  # noqa: B023
        stopped_broker.stop()


def test_it_leaves_offline_behind_whether_it_closes_or_dies(broker, connection_to):
    client, connection = broker.client(STATUS), connection_to(broker.url, STATUS)
    connection.connect()
    wait_for(lambda: client.payloads() == [b"online"])

    connection._client.socket().shutdown(socket.SHUT_RDWR)
    wait_for(lambda: client.payloads()[:3] == [b"online", b"offline", b"online"])
    connection.close()

    wait_for(lambda: client.payloads()[-1] == b"offline")
    late = broker.client(STATUS)
    # amqtt sends it once more for the other client's subscription.
    assert set(wait_for(late.payloads)) == {b"offline"}


def test_online_never_has_the_last_word_when_it_closes_just_as_it_connects(
    broker, connection_to, monkeypatch
):
    client, connection = broker.client(STATUS), connection_to(broker.url, STATUS)
    closer, send = threading.Thread(target=connection.close), connection._send

    def send_late(topic, payload, *arguments, **options):
        if payload == "online":
            closer.start()
            closer.join(0.2)  # it gets no further if all is well
        return send(topic, payload, *arguments, **options)

    monkeypatch.setattr(connection, "_send", send_late)
    connection.start()

    wait_for(lambda: len(client.payloads()) == 2)
    assert client.payloads() == [b"online", b"offline"]


def test_the_status_stays_online_while_any_daemon_runs_and_guests_leave_it_alone(
    broker, connection_to
):
    client = broker.client(STATUS)
    staying, leaving, guest = (connection_to(broker.url, topic) for topic in (STATUS, STATUS, None))
    for connection in (staying, leaving, guest):
        connection.connect()
    wait_for(lambda: client.payloads() == [b"online", b"online"])

    guest.close()
    leaving.close()

    wait_for(lambda: client.payloads() == [b"online", b"online", b"offline", b"online"])
    assert staying.sessions == 1


def test_online_can_be_held_back_while_messages_already_come(broker, connection_to):
    client, connection = broker.client(STATUS, "mark"), connection_to(broker.url, STATUS)
    connection.start(announce=False)
    connection.wait_until_ready(DEADLINE_S)

    connection.publish("mark", "subscribed")
    connection.announce()

    wait_for(lambda: client.payloads() == [b"subscribed", b"online"])


def test_a_callback_that_fails_is_logged_once_and_messages_go_on(broker, connection_to, caplog):
    heard, connection = [], connection_to(broker.url)
    connection.subscribe("in/+", lambda _topic, payload, _retained: heard.append(int(payload)))
    connection.connect()

    client = broker.client()
    for payload in ("one", "two", "3"):
        client.publish("in/a", payload)

    wait_for(lambda: heard == [3])
    assert caplog.text.count("could not be handled") == 1


@needs_mosquitto
def test_a_burst_is_not_dropped_while_the_subscriber_is_busy(stopped_broker, connection_to):
    stopped_broker.start("allow_anonymous true\nmax_queued_messages 100")
    heard, is_free = [], threading.Event()
    subscriber, sender = connection_to(stopped_broker.url), connection_to(stopped_broker.url)
    subscriber.subscribe(
        "in", lambda _t, payload, _r: is_free.wait() and heard.append(int(payload))
    )
    subscriber.connect()
    sender.connect()

    assert all(sender.publish("in", str(number)) for number in range(500))
    assert sender.wait_for_acknowledgements(DEADLINE_S)
    is_free.set()

    wait_for(lambda: heard == list(range(500)))


@needs_mosquitto
def test_a_password_is_used_and_never_shown(stopped_broker, connection_to, tmp_path, caplog):
    users, right = tmp_path / "users", tmp_path / "right"
    subprocess.run(["mosquitto_passwd", "-b", "-c", users, "ada", "s3cret"], check=True)
    right.write_text("s3cret\n")
    stopped_broker.start(f"password_file {users}")
    place = f"{stopped_broker.host}:{stopped_broker.port}"
    caplog.set_level("DEBUG")

    connection_to(f"ada@{place}", password_file=right).connect()
    with pytest.raises(InputError, match="check the user and the password") as refusal:
        connection_to(f"ada:s3cret2@{place}").connect()

    assert "s3cret" not in caplog.text + str(refusal.value)


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl")
def test_tls_checks_both_the_signer_and_the_host(stopped_broker, connection_to, tmp_path):
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    making = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=t"
    naming = ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate]
    subprocess.run([*making.split(), *naming], check=True, capture_output=True)
    stopped_broker.start(f"allow_anonymous true\ncertfile {certificate}\nkeyfile {key}")
    port = stopped_broker.port

    connection_to(f"mqtts://127.0.0.1:{port}", ca_file=certificate).connect()
    with pytest.raises(InputError, match=r"not trusted \(self.signed"):
        connection_to(f"mqtts://127.0.0.1:{port}").connect()
    with pytest.raises(InputError, match=r"not trusted \(Hostname mismatch"):
        connection_to(f"mqtts://localhost:{port}", ca_file=certificate).connect()
    with pytest.raises(InputError, match="whether it wants mqtts://"):
        connection_to(stopped_broker.url).connect()


def test_a_broker_without_mqtt_5_is_spoken_to_in_3_1_1(stopped_broker, connection_to, monkeypatch):
    monkeypatch.setenv("WRISTWISE_TEST_BROKER", "amqtt")
    stopped_broker.start()
    client = stopped_broker.client(STATUS)

    connection_to(stopped_broker.url, STATUS).connect(DEADLINE_S)

    assert wait_for(client.payloads) == [b"online"]


@pytest.mark.parametrize("topic_filter", ["", "a/#/b", "a+", "a/b#", "a\0"])
def test_a_bad_topic_filter_is_refused_before_connecting(
    topic_filter, stopped_broker, connection_to
):
    with pytest.raises(InputError, match="not a topic filter"):
        connection_to(stopped_broker.url).subscribe(topic_filter, print)
