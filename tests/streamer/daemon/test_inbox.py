import threading

from streamer.daemon import inbox
from streamer.daemon.inbox import Inbox


def drain(box):
    contents = {}
    while taken := box.take():
        for source, messages in taken:
            contents.setdefault(source, []).extend(message.content for message in messages)
    return contents


def test_a_sender_that_is_far_ahead_waits_and_loses_nothing():
    box, received = Inbox(100_000), []
    sender = threading.Thread(target=lambda: [box.put("ada", n, 5000) for n in range(500)])
    sender.start()
    while sender.is_alive():
        received += drain(box).get("ada", [])
    assert received + drain(box).get("ada", []) == list(range(500))
    assert not box.take_shed()


def test_a_flood_loses_its_own_oldest_letters_and_nobody_elses(monkeypatch):
    monkeypatch.setattr(inbox, "_LONGEST_WAIT_S", 0.01)
    box = Inbox(100_000)
    for n in range(1000):
        box.put("flood", n, 5000)
        if n % 50 == 0:
            box.put("ada", n, 500)
    contents, shed = drain(box), box.take_shed()
    assert contents["ada"] == list(range(0, 1000, 50))
    assert len(contents["flood"]) <= 20
    assert shed == {"flood": contents["flood"][0]}


def test_a_backlog_of_one_source_does_not_delay_another():
    box = Inbox(10**8)
    for n in range(100):
        box.put("backlog", n, 100_000)
    box.put("ada", "now")
    taken = dict(box.take())
    assert (len(taken["backlog"]), taken["ada"][0].content, box.is_behind) == (3, "now", True)
    assert box.horizon("backlog") <= taken["ada"][0].arrival.steady <= box.horizon("ada")
