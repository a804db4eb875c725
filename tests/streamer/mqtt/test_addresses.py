import pytest
from hypothesis import given
from hypothesis import strategies as st

from devices.errors import InputError
from streamer.mqtt import Broker, Topics


@pytest.mark.parametrize(
    ("url", "shown", "username", "password"),
    [
        ("pi.local", "mqtt://pi.local:1883", None, None),
        ("pi:1884", "mqtt://pi:1884", None, None),
        ("tcp://[::1]:7/", "mqtt://[::1]:7", None, None),
        ("MQTTS://ada@pi", "mqtts://pi:8883", "ada", None),
        ("mqtt://a%40b:s3%2Fcret@pi", "mqtt://pi:1883", "a@b", "s3/cret"),
    ],
)
def test_urls_are_read_and_shown_without_the_password(url, shown, username, password, monkeypatch):
    monkeypatch.delenv("WRISTWISE_MQTT_PASSWORD", raising=False)
    broker = Broker.parse(url)

    assert (str(broker), broker.username, broker.password) == (shown, username, password)
    assert "cret" not in repr(broker)


@pytest.mark.parametrize(
    "url",
    [
        "",
        "http://a:s3cret@pi",
        "mqtt://a:s3cret",
        "a:s3cret/x@pi",
        "pi:99999",
        "a..b",
        "a b",
        "pi:0",
    ],
)
def test_a_bad_url_is_refused_without_being_quoted(url):
    with pytest.raises(InputError, match="write it as") as refusal:
        Broker.parse(url)

    assert "s3cret" not in str(refusal.value)


def test_a_password_file_goes_before_the_environment(tmp_path, monkeypatch):
    monkeypatch.setenv("WRISTWISE_MQTT_PASSWORD", "from the environment")
    (tmp_path / "password").write_bytes(b"\xef\xbb\xbf from a file \r\n")

    assert Broker.parse("ada@pi").password == "from the environment"
    assert Broker.parse("ada@pi", password_file=tmp_path / "password").password == " from a file "


@pytest.mark.parametrize(
    ("url", "setting", "message"),
    [
        ("ada@pi", "password_file", "cannot read the broker's password"),
        ("pi", "password_file", "no user"),
        ("pi", "ca_file", "does not begin mqtts://"),
        ("mqtts://pi", "ca_file", "not a readable PEM"),
        ("mqtts://pi", "cert_file", "not a PEM certificate"),
        ("mqtts://pi", "key_file", "needs its certificate"),
    ],
)
def test_credentials_that_cannot_work_are_refused(url, setting, message, tmp_path):
    with pytest.raises(InputError, match=message):
        Broker.parse(url, **{setting: tmp_path / "absent"})


@given(st.text(st.characters() | st.sampled_from("/+#\0\uffff\ud800"), min_size=1))
def test_any_wearer_is_one_level_of_plain_text(wearer):
    topic = Topics().of_event(wearer, "motif.bout")

    assert topic.split("/")[2:] == ["events", "motif", "bout"]
    assert topic.isprintable()
    assert not {"+", "#"} & set(topic)


def test_a_wearer_named_by_a_topic_is_answered_on_that_topic():
    assert Topics("home/attic").of("Zoë 100%", "motifs") == "home/attic/Zoë 100%/motifs"
    assert Topics().of("a/b#", "motifs") == "wristwise/a%2Fb%23/motifs"


@pytest.mark.parametrize("prefix", ["", "a/", "/a", "a/+", "#", "$SYS", "a" * 999])
def test_a_prefix_that_is_no_plain_topic_is_refused(prefix):
    with pytest.raises(InputError, match="cannot begin a topic"):
        Topics(prefix)
