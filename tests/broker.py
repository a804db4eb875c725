"""A real MQTT broker on a free loopback port, and a client that records what it hears.

The broker is mosquitto where that is installed, else amqtt. WRISTWISE_TEST_BROKER=amqtt forces it.
"""

import contextlib
import getpass
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time
from collections import namedtuple

import paho.mqtt.client as paho
import pytest

# Only a test that fails waits this long. A first start compiles every kernel, on a busy machine.
DEADLINE_S = float(os.environ.get("WRISTWISE_TEST_DEADLINE_S", 400))
Message = namedtuple("Message", "topic payload retained qos")

_AMQTT = """
import asyncio, sys
from amqtt.broker import Broker

async def serve():
    listeners = {"default": {"type": "tcp", "bind": "127.0.0.1:" + sys.argv[1]}}
    anyone = {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}}
    await Broker({"listeners": listeners, "plugins": anyone}).start()
    await asyncio.Event().wait()

asyncio.run(serve())
"""


def find_mosquitto():
    if os.environ.get("WRISTWISE_TEST_BROKER") == "amqtt":
        return None
    return shutil.which("mosquitto", path=os.pathsep.join([*os.get_exec_path(), "/usr/sbin"]))


@contextlib.contextmanager
def reserved_port():
    """Yield a port that a server may take and leave, and that is given to nobody else meanwhile."""
    with socket.socket() as holder:
        # Linux lets one socket listen beside such a one. Elsewhere the port is only picked.
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        holder.bind(("127.0.0.1", 0))
        port = holder.getsockname()[1]
        if sys.platform != "linux":
            holder.close()
        yield port


def wait_for(condition, meanwhile=lambda: None):
    """Return the condition's first true value, calling `meanwhile` between tries."""
    deadline = time.monotonic() + DEADLINE_S
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition was not met in time"
        meanwhile()
        time.sleep(0.01)
    return value


def make_certificate(folder, name, signer=None):
    """Return a certificate for 127.0.0.1, whose key lies beside it. Without a signer it is a CA."""
    if not shutil.which("openssl"):
        pytest.skip("needs openssl")
    path = folder / f"{name}.pem"
    making = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj"
    command = [*making.split(), f"/CN={name}", "-out", path, "-keyout", path.with_suffix(".key")]
    if signer:
        command += ["-CA", signer, "-CAkey", signer.with_suffix(".key")]
        extensions = ["subjectAltName=IP:127.0.0.1", "basicConstraints=CA:FALSE"]
    else:
        extensions = ["keyUsage=keyCertSign"]
    command += [word for extension in extensions for word in ("-addext", extension)]
    subprocess.run(command, check=True, capture_output=True)
    return path


class LocalBroker:
    """It keeps its port through `stop` and `start`, and forgets all else, retained messages too."""

    def __init__(self, folder, port):
        self.host, self.port = "127.0.0.1", port
        self.url = f"mqtt://{self.host}:{self.port}"
        self._folder = folder
        self._process = None
        self._clients = []

    def start(self, settings="allow_anonymous true"):
        """Start it. Other `settings` are mosquitto's, and skip the test where there is none."""
        if mosquitto := find_mosquitto():
            config = self._folder / "mosquitto.conf"
            config.write_text(
                f"user {getpass.getuser()}\nlistener {self.port} {self.host}\n{settings}\n"
            )
            command = [mosquitto, "-c", str(config)]
        elif settings == "allow_anonymous true":
            command = [sys.executable, "-c", _AMQTT, str(self.port)]
        else:
            pytest.skip("needs mosquitto")
        log = self._folder / "broker.log"
        with log.open("a") as output:
            self._process = subprocess.Popen(command, stdout=output, stderr=output)

        def is_listening():
            assert self._process.poll() is None, log.read_text()
            with socket.socket() as probe:
                return probe.connect_ex((self.host, self.port)) == 0

        wait_for(is_listening)

    def start_with_tls(self, ca, settings="allow_anonymous true"):
        """Start it with a certificate that `ca` has signed."""
        own = make_certificate(self._folder, "broker", ca)
        self.url = f"mqtts://{self.host}:{self.port}"
        self.start(f"{settings}\ncafile {ca}\ncertfile {own}\nkeyfile {own.with_suffix('.key')}")

    def admitting(self, user, password):
        """Return the setting that lets in this user alone."""
        if not find_mosquitto():
            pytest.skip("needs mosquitto")
        users = self._folder / "users"
        subprocess.run(["mosquitto_passwd", "-b", "-c", users, user, password], check=True)
        return f"password_file {users}"

    def with_acl(self, rules):
        """Return the settings that hold everyone to these rules, as in "topic read #"."""
        (self._folder / "acl").write_text(rules)
        return f"allow_anonymous true\nacl_file {self._folder / 'acl'}"

    def reload(self):
        """Have mosquitto read its files again, and keep its clients."""
        self._process.send_signal(signal.SIGHUP)

    def retained(self):
        """Return what is retained now, by topic."""
        client = self.client("#")
        client.publish("the end", "x")
        wait_for(lambda: client.payloads("the end"))
        return {message.topic: message.payload for message in client.messages if message.retained}

    def stop(self):
        """Kill it, as a power cut would."""
        if self._process:
            self._process.kill()
            self._process.wait()
            self._process = None

    def client(self, *topics, ca=None, login=None):
        """Return a client that is connected, and subscribed to the topics."""
        self._clients.append(Client(self, topics, ca, login))
        return self._clients[-1]

    def close(self):
        for client in self._clients:
            client.close()
        self.stop()


class Client:
    """Plain paho, so that the product is not tested against itself. It does not reconnect."""

    def __init__(self, broker, topics, ca, login):
        self.messages = []
        ready = threading.Event()
        self._paho = paho.Client(paho.CallbackAPIVersion.VERSION2, reconnect_on_failure=False)
        self._paho.on_connect = lambda client, *_: (
            client.subscribe([(topic, 1) for topic in topics]) if topics else ready.set()
        )
        self._paho.on_subscribe = lambda *_: ready.set()
        self._paho.on_message = lambda _c, _u, message: self._hear(message, topics)
        if ca:
            self._paho.tls_set(str(ca))
        if login:
            self._paho.username_pw_set(*login)
        self._paho.connect(broker.host, broker.port)
        self._paho.loop_start()
        assert ready.wait(DEADLINE_S)

    def _hear(self, message, topics):
        # amqtt also sends a new client what is retained for the subscriptions of others.
        if any(paho.topic_matches_sub(topic, message.topic) for topic in topics):
            retained = bool(message.retain)
            self.messages.append(Message(message.topic, message.payload, retained, message.qos))

    def publish(self, topic, payload, retain=False):
        """Publish text, bytes or the JSON of anything else, and wait for the broker to have it."""
        payload = payload if isinstance(payload, str | bytes) else json.dumps(payload)
        self._paho.publish(topic, payload, qos=1, retain=retain).wait_for_publish(DEADLINE_S)

    def payloads(self, topic="#"):
        """Return the payloads heard so far on the topics that match a filter."""
        return [m.payload for m in list(self.messages) if paho.topic_matches_sub(topic, m.topic)]

    def json(self, topic):
        return [json.loads(payload) for payload in self.payloads(topic)]

    def close(self):
        # That ends its thread. paho's `loop_stop` can raise if the thread ends just then.
        self._paho.disconnect()


@pytest.fixture
def stopped_broker(tmp_path_factory):
    """A broker that has its port but has not been started."""
    with reserved_port() as port:
        broker = LocalBroker(tmp_path_factory.mktemp("broker"), port)
        yield broker
        broker.close()


@pytest.fixture
def broker(stopped_broker):
    """A running broker."""
    stopped_broker.start()
    return stopped_broker
