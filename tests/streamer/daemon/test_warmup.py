import numba
import pytest

from streamer.daemon import warmup


def test_with_nowhere_to_keep_kernels_they_are_compiled_in_this_process(monkeypatch, caplog):
    warmups = []
    monkeypatch.setattr(warmup, "kernel", numba.njit)  # as `kernel` does on a read-only install
    monkeypatch.setattr(warmup, "warm_up", lambda: warmups.append("here"))
    warmup.compile_kernels(keep_waiting=lambda: pytest.fail("no other process is wanted"))
    assert warmups == ["here"]
    assert "NUMBA_CACHE_DIR" in caplog.text


def test_a_compilation_that_is_interrupted_is_not_taken_for_done(monkeypatch, tmp_path):
    monkeypatch.setattr(warmup, "_find_stamp", lambda: tmp_path / "stamp")
    warmup.compile_kernels(keep_waiting=lambda: False)
    assert not (tmp_path / "stamp").exists()
