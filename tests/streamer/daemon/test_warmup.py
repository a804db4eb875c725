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


@pytest.mark.parametrize("variable", ["NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES"])
def test_kernels_for_one_processor_do_not_count_for_another(monkeypatch, variable):
    stamps = {warmup._find_stamp(), warmup._find_stamp()}
    monkeypatch.setenv(variable, "generic")
    stamps.add(warmup._find_stamp())
    monkeypatch.setattr(warmup.llvm, "get_host_cpu_name", lambda: "another")
    assert len(stamps | {warmup._find_stamp()}) == 3
