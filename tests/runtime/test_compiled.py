"""The cache of machine code, on a kernel that compiles in a moment. Each import stands for a new run."""

import errno
import importlib
import os
import sys
import tempfile
from pathlib import Path

import numba
import pytest
from faults import exit_code_of_fork, full_disk
from numba.core.compiler_lock import global_compiler_lock

from rato.runtime import compiled

OURS = "from rato.runtime.compiled import compiled"
RELEASED = "import numba; compiled = numba.njit(cache=True)"  # as release 0.1.0 had it


class Install:
    def __init__(self, folder):
        self.folder = folder
        self.write()

    def write(self, decorator=OURS, name="Pair", divisor=2):
        helper = f"from typing import NamedTuple\n{decorator}\nclass {name}(NamedTuple):\n    x: float\n"
        (self.folder / "toy_helper.py").write_text(f"{helper}@compiled\ndef part(x):\n    return x / {divisor}\n")
        kernel = f"{decorator}\nfrom toy_helper import part, {name} as Given\n"
        (self.folder / "toy.py").write_text(f"{kernel}@compiled\ndef share(given):\n    return part(given.x)\n")

    def run(self, x=3):
        """The answer, whether it came from the cache, and what was announced."""
        self.forget()
        toy, said = importlib.import_module("toy"), []
        compiled.announce_compile([toy.share], said.append)
        return toy.share(toy.Given(x)), bool(toy.share.stats.cache_hits), " ".join(said)

    def forget(self):
        for name in ("toy", "toy_helper"):
            sys.modules.pop(name, None)
        compiled._source_key.cache_clear()

    def files(self):
        return sorted(self.folder.rglob("*.nb?"))


@pytest.fixture
def install(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)  # Python's own cache misses an edit within one second
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    made = Install(tmp_path)
    yield made
    made.forget()


def test_only_the_first_run_compiles_until_a_kernel_in_another_file_changes(install):
    answer, cached, said = install.run()
    assert (answer, cached) == (1.5, False) and "happens once" in said
    assert install.run() == (1.5, True, "")
    install.write(divisor=4)
    assert install.run()[:2] == (0.75, False)


@pytest.mark.parametrize("earlier", [RELEASED, OURS])
def test_an_upgrade_that_renames_a_tuple_compiles_again_and_clears_up(install, earlier):
    install.write(earlier, name="Old")
    install.run()
    old = install.files()
    install.write(name="New")
    assert install.run()[:2] == (1.5, False) and install.run()[:2] == (1.5, True)
    assert old and not set(old) & set(install.files())


@pytest.mark.parametrize(
    "damage", [lambda data: b"", lambda data: data[:-500], lambda data: data[:900] + bytes(200) + data[1_100:]]
)
def test_a_damaged_file_is_a_miss_and_is_replaced(install, damage):
    install.run()
    for file in install.files():
        file.write_bytes(damage(file.read_bytes()))
    answer, cached, said = install.run()
    assert (answer, cached) == (1.5, False) and "happens once" in said
    assert install.run() == (1.5, True, "")


def test_a_full_disk_is_told_and_leaves_no_other_signatures_code_in_its_place(install):
    install.run(3)
    for file in install.files():
        file.write_bytes(b"")
    with full_disk(2_000):
        answer, _, said = install.run(2.5)
    assert answer == 1.25 and "every run" in said
    assert [install.run(x)[:2] for x in (2.5, 3, 2.5)] == [(1.25, False), (1.5, False), (1.25, True)]


@pytest.mark.parametrize("warm", [False, True])
def test_a_read_only_install_with_no_home_reads_its_cache_or_says_what_to_do(install, monkeypatch, warm):
    def refuse(*_, **__):  # permissions would not stop root
        raise OSError(errno.EROFS, "Read-only file system")

    if warm:
        install.run()
    for owner, name in ((tempfile, "TemporaryFile"), (Path, "write_bytes"), (os, "makedirs")):
        monkeypatch.setattr(owner, name, refuse)
    answer, cached, said = install.run()
    assert (answer, cached) == (1.5, warm)
    assert said == "" if warm else "every run" in said and "NUMBA_CACHE_DIR" in said


def test_a_read_only_install_reads_its_cache_although_there_is_a_home(install, monkeypatch, tmp_path):
    def probe(dir):
        if Path(dir) == install.folder / "__pycache__":
            raise OSError(errno.EROFS, "Read-only file system")
        return usual(dir=dir)

    usual = tempfile.TemporaryFile
    install.run()
    monkeypatch.setattr(tempfile, "TemporaryFile", probe)
    for name in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    assert install.run() == (1.5, True, "") and (tmp_path / "home").exists()


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_child_forked_while_a_thread_compiles_can_compile():
    assert exit_code_of_fork(lambda: numba.njit(lambda: 1)(), while_in=global_compiler_lock) == 0
