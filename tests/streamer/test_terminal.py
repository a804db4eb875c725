import pytest

from streamer.terminal import duration, printable, table


def test_a_table_aligns_wide_letters_and_leaves_out_empty_columns():
    rows = [("腕", None, "7"), ("curl", "", "120")]
    assert table(["Name", "Note", ">Count"], rows).splitlines() == [
        "Name  Count",
        "腕        7",
        "curl    120",
    ]


def test_other_peoples_text_cannot_steer_the_terminal():
    assert printable("é\x1b[2J\n\udc80") == "é?[2J??"
    assert table(["Name"], [["a\x1bb"]]) == "Name\na?b"


@pytest.mark.parametrize(
    ("seconds", "text"),
    [(0.25, "0.25 s"), (119, "119 s"), (150, "2.5 min"), (9000, "2.5 h"), (259_200, "3.0 days")],
)
def test_a_duration_is_in_the_unit_that_suits_it(seconds, text):
    assert duration(seconds) == text
