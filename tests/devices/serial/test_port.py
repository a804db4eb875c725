import fcntl
import os
import queue
import select
import termios
import tty
from unittest import mock

import pytest

from devices.serial.port import Lost, Opened, Port
from tests.broker import DEADLINE_S, wait_for


@pytest.fixture
def ends():
    board, port = os.openpty()
    tty.setraw(port)
    yield board, port
    os.close(board)
    os.close(port)


@pytest.fixture
def listen(ends):
    ports = []

    def start(baud=None):
        news = queue.Queue()
        ports.append(Port(os.ttyname(ends[1]), baud, news.put))
        ports[-1].start()
        return lambda: news.get(timeout=DEADLINE_S)

    yield start
    for port in ports:
        port.stop()


def test_what_was_sent_before_the_port_was_opened_is_kept(ends, listen):
    os.write(ends[0], b"ax,ay,az\n")
    next_news = listen()
    assert [next_news(), next_news()] == [Opened(), b"ax,ay,az\n"]


def test_garbage_makes_it_try_the_next_baud_rate(ends, listen):
    assert listen()() == Opened()
    assert termios.tcgetattr(ends[1])[4] == termios.B115200
    os.write(ends[0], b"\x00\x80\xf8" * 400)
    wait_for(lambda: termios.tcgetattr(ends[1])[4] == termios.B9600)


def test_a_second_reader_is_told_that_the_port_is_taken(listen):
    assert listen(9600)() == Opened()
    assert listen(9600)() == Lost("another program has it open; waiting for it")


def test_a_real_port_is_shut_to_other_programs(ends, listen, monkeypatch):
    monkeypatch.setattr("devices.serial.port._PSEUDO_TERMINALS", ())
    with mock.patch("fcntl.ioctl", wraps=fcntl.ioctl) as ioctl:
        assert listen(9600)() == Opened()
    assert termios.TIOCEXCL in [call.args[1] for call in ioctl.call_args_list]


def test_bytes_that_another_reader_takes_are_no_unplugging(ends, listen, monkeypatch):
    def let_another_read_first(*arguments, wait=select.select):
        if (ready := wait(*arguments))[0]:
            os.read(ends[1], 100)
        return ready

    monkeypatch.setattr("select.select", let_another_read_first)
    next_news = listen(9600)
    assert next_news() == Opened()
    os.write(ends[0], b"0,0,1\n")
    assert "reading it too" in next_news().text


@pytest.mark.parametrize(("name", "words"), [("a.csv", "not a serial port"), ("b", "not there")])
def test_a_path_that_is_no_port_is_explained(tmp_path, name, words):
    (tmp_path / "a.csv").touch()
    news = queue.Queue()
    port = Port(str(tmp_path / name), None, news.put)
    port.start()
    lost = news.get(timeout=DEADLINE_S)
    port.stop()
    assert words in lost.reason
