import contextlib
import socket
import threading

import pytest

from devices.errors import InputError
from streamer.mqtt import Broker, Connection
from tests.broker import DEADLINE_S, find_mosquitto, make_certificate, wait_for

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
    connection.subscribe("in/#", lambda message: heard.append(message[:3]))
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
        if payload == b"online":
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
    assert staying.generation == 1


def test_online_can_be_held_back_while_messages_already_come(broker, connection_to):
    client, connection = broker.client(STATUS, "mark"), connection_to(broker.url, STATUS)
    connection.status.is_available = lambda: False
    connection.start()
    connection.wait_until_ready(DEADLINE_S)

    connection.publish("mark", "subscribed")
    connection.status.is_available = lambda: True
    connection.status.announce()

    wait_for(lambda: client.payloads() == [b"subscribed", b"online"])


def test_a_callback_that_fails_is_logged_once_and_messages_go_on(broker, connection_to, caplog):
    heard, connection = [], connection_to(broker.url)
    connection.subscribe("in/+", lambda message: heard.append(int(message.payload)))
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
        "in", lambda message: is_free.wait() and heard.append(int(message.payload))
    )
    subscriber.connect()
    sender.connect()

    assert all(sender.publish("in", str(number)) for number in range(500))
    assert sender.wait_for_acknowledgements(DEADLINE_S)
    is_free.set()

    wait_for(lambda: heard == list(range(500)))


def test_a_password_is_used_and_never_shown(
    stopped_broker, connection_to, tmp_path, caplog, monkeypatch
):
    monkeypatch.delenv("WRISTWISE_MQTT_PASSWORD", raising=False)
    (tmp_path / "right").write_text("s3cret\n")
    stopped_broker.start(stopped_broker.admitting("ada", "s3cret"))
    place = f"{stopped_broker.host}:{stopped_broker.port}"
    caplog.set_level("DEBUG")

    connection_to(f"ada@{place}", password_file=tmp_path / "right").connect()
    for login, cure in {
        "ada:s3cret2@": "check the user and the password",
        "ada@": "no password was given",
        "": f"no user was given; write the URL as mqtt://user@{place}",
    }.items():
        with pytest.raises(InputError, match=cure) as refusal:
            connection_to(login + place).connect()
        assert "s3cret" not in caplog.text + str(refusal.value)


def test_tls_checks_both_the_signer_and_the_host(stopped_broker, connection_to, tmp_path):
    ca = make_certificate(tmp_path, "ca")
    stopped_broker.start_with_tls(ca)
    port = stopped_broker.port

    connection_to(f"mqtts://127.0.0.1:{port}", ca_file=ca).connect()
    with pytest.raises(InputError, match=r"not trusted \(self.signed"):
        connection_to(f"mqtts://127.0.0.1:{port}").connect()
    with pytest.raises(InputError, match=r"not trusted \(Hostname mismatch"):
        connection_to(f"mqtts://localhost:{port}", ca_file=ca).connect()
    with pytest.raises(InputError, match="whether it wants mqtts://"):
        connection_to(f"mqtt://127.0.0.1:{port}").connect()


def test_a_client_certificate_is_shown_and_a_missing_one_is_named(
    stopped_broker, connection_to, tmp_path
):
    ca = make_certificate(tmp_path, "ca")
    ours = make_certificate(tmp_path, "pi", ca)
    stopped_broker.start_with_tls(ca, "allow_anonymous true\nrequire_certificate true")

    files = {"cert_file": ours, "key_file": ours.with_suffix(".key")}
    connection_to(stopped_broker.url, ca_file=ca, **files).connect()
    with pytest.raises(InputError, match="wants a client certificate"):
        connection_to(stopped_broker.url, ca_file=ca).connect()


@needs_mosquitto
def test_tls_to_a_plain_port_is_explained(broker, connection_to):
    with pytest.raises(InputError, match="that this port speaks TLS"):
        connection_to(f"mqtts://{broker.host}:{broker.port}").connect()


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
