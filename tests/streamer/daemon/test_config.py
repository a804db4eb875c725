import re
from dataclasses import fields
from pathlib import Path

import pytest

from devices.errors import InputError
from streamer.daemon import settings
from streamer.daemon.config import read_config
from tests.streamer.commands import wristwise

ROOT = Path(__file__).parents[3]
MANUAL = (ROOT / "docs" / "configuration.md").read_text()


def read(tmp_path, text):
    (tmp_path / "w.toml").write_text(text)
    return read_config(tmp_path / "w.toml")


def test_the_manuals_example_is_valid_and_its_paths_are_beside_the_file(tmp_path):
    config = read(tmp_path, re.search(r"```toml\n(.*?)```", MANUAL, re.DOTALL)[1])
    assert config.mqtt.password_file == tmp_path / "password"
    assert config.serial[0].scales().acc == pytest.approx(1 / 9.80665)


def test_the_deployed_file_is_valid_with_every_line_switched_on(tmp_path):
    text = (ROOT / "deploy" / "wristwise.toml").read_text()
    assert read(tmp_path, text).mqtt.url is None
    assert read(tmp_path, re.sub(r"(?m)^# (?=\[|\w+ =)", "", text)).subscribe[0].wearer == "ada"


@pytest.mark.parametrize(
    "table", ["Settings", "MqttSettings", "SerialSettings", "TopicSettings", "Limits"]
)
def test_the_manual_names_every_setting(table):
    names = [field.name for field in fields(getattr(settings, table))]
    assert [name for name in names if not re.search(rf"`\[*{name}\]*`", MANUAL)] == []


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("keep_day = 3", "no setting keep_day; did you mean keep_days?"),
        ("[mqtt]\npassword = 'hunter2'", "no setting mqtt.password; did you mean password_file?"),
        ("[[serial]]\nport = 'a'\n[[serial]]\nport = 'b'\nbaud = '9600'", "serial[2].baud must be"),
        ("[[serial]]\nbaud = 9600", "serial[1].port is missing"),
        ("[serial]\nport = 'a'", "written [[serial]]"),
        ("[[serial]]\nport = 'a'\nunits = 'furlongs'", "in serial[1]: 'furlongs' is not a unit"),
        ("[[serial]]\nport = 'a'\nrate = nan", "rate is nan"),
        ("[[serial]]\nport = 'a'\nformat = 'xml'", "give one of auto, text, witmotion"),
        ("[[serial]]\nport = 'a'\n[[serial]]\nport = 'a'", "given twice"),
        ("keep_days = true", "keep_days must be a whole number"),
        ("[limits]\nwearers = 0", "wearers is 0"),
        ("[timezones]\nada = 'Mars/Olympus'", "unknown time zone"),
        ("wearer = ''", "'' cannot be a wearer's name"),
        ("state = ''", "give a path"),
        ("mqtt = 'mqtt://u:hunter2@host'", "mqtt must be a table"),
        ("state = /var/lib", "line 1"),
    ],
)
def test_a_bad_setting_is_refused_by_name(tmp_path, text, complaint):
    with pytest.raises(InputError) as refusal:
        read(tmp_path, text)
    assert str(refusal.value).startswith(str(tmp_path / "w.toml"))
    assert complaint in str(refusal.value)
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        ([], "nothing to listen to"),
        (["--subscribe", "phones/#"], "no broker"),
        (["--config", "nowhere.toml"], "nowhere.toml: cannot be read"),
        (["--serial", "x", "--columns", "ax,ay"], "list of columns"),
        (["--baud", "9600"], "--serial"),
    ],
)
def test_bad_flags_end_the_daemon_before_it_touches_the_state(tmp_path, flags, complaint):
    status, _, errors = wristwise("run", "--state", tmp_path / "state", *flags)
    assert (status, complaint in errors) == (2, True)
    assert not (tmp_path / "state").exists()
