import subprocess
import sys
from pathlib import Path

import pytest

import models
from models.kernel import kernel
from streamer.daemon import warmup


def test_with_nowhere_to_keep_kernels_they_are_compiled_in_this_process(monkeypatch, caplog):
    warmups = []
    monkeypatch.setattr(warmup, "_is_writable", lambda _: False)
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


def test_the_stamp_lies_in_the_cache_that_numba_uses():
    namespace = {"__name__": "models"}
    exec(compile("def probe(): pass", models.__file__, "exec"), namespace)
    cache = Path(kernel(namespace["probe"]).stats.cache_path)
    assert warmup._find_stamp().parent in (cache, cache.parent)


def test_children_take_turns_until_one_has_finished(monkeypatch, tmp_path):
    statuses = [0, warmup._UNFINISHED, warmup._UNFINISHED]
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(warmup, "_run_child", lambda *_: statuses.pop())
    assert not warmup.are_kernels_compiled()
    warmup.compile_kernels(keep_waiting=lambda: True)
    assert (statuses, warmup.are_kernels_compiled()) == ([], True)


def test_the_daemon_has_not_imported_numba_when_it_begins_to_compile():
    check = "import sys, streamer.cli.run, streamer.daemon.warmup; sys.exit('numba' in sys.modules)"
    subprocess.run([sys.executable, "-c", check], check=True)


def test_a_compiler_that_is_killed_is_reported(monkeypatch, tmp_path, caplog):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(warmup, "_run_child", lambda *_: -9)
    warmup.compile_kernels(keep_waiting=lambda: True)
    assert "compiling failed (status -9)" in caplog.text
    assert not warmup.are_kernels_compiled()
