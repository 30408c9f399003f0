"""The folder of cache entries: damage, size, privacy, and the code that wrote them."""

import os
import random
import shutil
import stat
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from offerstream.events import InputError
from offerstream.replay.snapshots.cache import Cache, user_cache
from tests.project.command import ROOT

KEY = (b"snapshot", b"1")


@pytest.fixture
def cache(snapshot_cache):
    return user_cache()


def test_an_entry_comes_back_under_its_own_key_and_release(cache, snapshot_cache):
    cache.put(KEY, b"state")
    assert cache.get(KEY) == b"state"
    assert cache.get((b"snapshot1", b"")) is None
    assert Cache(snapshot_cache, 10**6, b"another release").get(KEY) is None


def test_damage_anywhere_in_an_entry_is_a_miss(cache, snapshot_cache):
    cache.put(KEY, b"state")
    (path,) = snapshot_cache.iterdir()
    whole = path.read_bytes()
    for at in range(len(whole)):
        for damaged in (whole[:at], whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :]):
            path.write_bytes(damaged)
            assert cache.get(KEY) is None
    cache.put(KEY, b"state")
    assert cache.get(KEY) == b"state"


def test_an_entry_cannot_pass_for_another(cache, snapshot_cache):
    cache.put(KEY, b"one")
    cache.put((b"other",), b"two")
    first, second = snapshot_cache.iterdir()
    first.write_bytes(second.read_bytes())
    assert (cache.get(KEY), cache.get((b"other",))) in ((b"one", None), (None, b"two"))


def test_the_entries_used_longest_ago_make_room_and_other_files_stay(snapshot_cache):
    cache, noise = Cache(snapshot_cache, 3500, b"release"), random.Random(0).randbytes
    for name in (b"a", b"b", b"c"):
        cache.put((name,), noise(1000))
    for path in snapshot_cache.iterdir():
        os.utime(path, (0, 0))
    (snapshot_cache / "notes.txt").write_bytes(noise(5000))
    assert cache.get((b"a",))
    assert cache.get((b"c",))
    cache.put((b"d",), noise(1000))
    cache.put((b"too large",), noise(4000))
    kept = [name for name in (b"a", b"b", b"c", b"d", b"too large") if cache.get((name,))]
    assert kept == [b"a", b"c", b"d"]
    assert (snapshot_cache / "notes.txt").exists()


def test_only_the_user_can_read_it_and_a_shared_folder_is_not_used(cache, snapshot_cache):
    umask = os.umask(0)
    try:
        cache.put(KEY, b"state")
    finally:
        os.umask(umask)
    (path,) = snapshot_cache.iterdir()
    assert [stat.S_IMODE(each.stat().st_mode) for each in (snapshot_cache, path)] == [0o700, 0o600]
    snapshot_cache.chmod(0o777)
    cache.put((b"other",), b"secret")
    assert cache.get(KEY) is None
    assert list(snapshot_cache.iterdir()) == [path]


def test_readers_see_a_whole_entry_or_none_while_others_write_and_evict(snapshot_cache):
    def work(seed):
        cache, chance, hits = Cache(snapshot_cache, 30_000, b"release"), random.Random(seed), 0
        for _ in range(40):
            key = bytes([chance.randrange(5)])
            data = random.Random(key).randbytes(9000)
            cache.put((key,), data)
            found = cache.get((key,))
            assert found in (data, None)
            hits += found == data
        return hits

    with ThreadPoolExecutor(4) as pool:
        assert sum(pool.map(work, range(4)))


def test_a_folder_that_cannot_be_made_is_no_error(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("OFFERSTREAM_CACHE", str(tmp_path / "file"))
    user_cache().put(KEY, b"state")
    assert user_cache().get(KEY) is None


def test_the_environment_places_it_limits_it_and_switches_it_off(tmp_path, monkeypatch):
    assert user_cache() is None
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.delenv("OFFERSTREAM_CACHE")
    user_cache().put(KEY, b"state")
    assert len(list((tmp_path / "offerstream/snapshots").iterdir())) == 1
    monkeypatch.setenv("OFFERSTREAM_CACHE_MB", "0")
    assert user_cache() is None
    monkeypatch.setenv("OFFERSTREAM_CACHE_MB", "1 GB")
    with pytest.raises(InputError, match="whole number of megabytes"):
        user_cache()


def test_an_edit_of_the_source_is_another_release(tmp_path):
    package = tmp_path / "offerstream"
    for name in ("events", "market", "replay"):
        shutil.copytree(ROOT / name, package / name)
    (package / "__init__.py").touch()
    script = (
        "from offerstream.replay.snapshots.identity import release_identity as release\n"
        "import time; time.sleep(0.02)\n"  # The file system's clock moves in steps.
        "print(release().hex())\n"
        "with open('offerstream/market/clocks.py', 'a') as file: file.write('\\n')\n"
        "print(release())"
    )
    first, second = (
        subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True).split()
        for _ in range(2)
    )
    assert first[0] != second[0]
    # The process that saw the edit may be running either version, so it uses no cache.
    assert first[1] == second[1] == "None"
