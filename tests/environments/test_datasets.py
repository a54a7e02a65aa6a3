import gzip
import hashlib
import io
import subprocess
import sys
import tarfile
import threading
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pytest
from click.testing import CliRunner

from rewardspikes.cli.data import data
from rewardspikes.environments.dataset_files import SOURCES
from rewardspikes.environments.datasets import is_present, load_images
from rewardspikes.simulation import UserError

RNG = np.random.default_rng(0)
PIXELS, LABELS = RNG.integers(256, size=(5, 784), dtype=np.uint8), np.arange(5, dtype=np.uint8)
RECORDS = np.hstack([LABELS[:, None], RNG.integers(256, size=(5, 3072), dtype=np.uint8)])
BATCHES = [*(f"data_batch_{n}.bin" for n in range(1, 6)), "test_batch.bin"]


def idx(name):
    header, body = ([2051, 5, 28, 28], PIXELS) if "images" in name else ([2049, 5], LABELS)
    return np.array(header, ">i4").tobytes() + body.tobytes()


def archive():
    content = io.BytesIO()
    with tarfile.open(fileobj=content, mode="w:gz") as tar:
        for name in BATCHES:
            member = tarfile.TarInfo(f"cifar-10-batches-bin/{name}")
            member.size = RECORDS.size
            tar.addfile(member, io.BytesIO(RECORDS.tobytes()))
    return content.getvalue()


FILES = {name: gzip.compress(idx(name)) for name in SOURCES["mnist"].md5}
FILES["cifar-10-binary.tar.gz"] = archive()


class Mirror(BaseHTTPRequestHandler):
    """The first part of the path says how to answer."""

    def do_GET(self):
        _, manner, name = self.path.split("/")
        self.server.asked.append(name)
        if manner == "flaky" and self.server.asked.count(name) == 1:
            return self.send_error(503)
        if manner.isdigit():
            return self.send_error(int(manner))
        content = b"<html>Please log in</html>" if manner == "portal" else FILES[name]
        self.send_response(200)
        if manner != "unannounced-half":
            self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.wfile.write(content[: len(content) // 2] if "half" in manner else content)

    def log_message(self, *arguments):
        pass


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("REWARDSPIKES_DATA", str(tmp_path / "data"))
    (tmp_path / "data").mkdir()
    return tmp_path / "data"


@pytest.fixture(autouse=True)
def server(monkeypatch):
    """It takes the place of the official hosts in every test."""
    server = HTTPServer(("127.0.0.1", 0), Mirror)
    server.asked, server.url = [], f"http://127.0.0.1:{server.server_port}"
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr("time.sleep", lambda seconds: None)  # between the tries
    for name, source in SOURCES.items():
        md5 = {file: hashlib.md5(FILES[file]).hexdigest() for file in source.md5}
        monkeypatch.setitem(SOURCES, name, replace(source, address=f"{server.url}/flaky", md5=md5))
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    yield server
    server.shutdown()
    server.server_close()


def get(*arguments):
    return CliRunner().invoke(data, ["get", *arguments], catch_exceptions=False)


def files_in(folder):
    return sorted(path.name for path in folder.rglob("*") if path.is_file())


@pytest.mark.parametrize("name", ["mnist", "cifar10"])
def test_get_tries_again_and_downloads_once(server, folder, name):
    assert "Cite" in get(name).stderr
    assert files_in(folder) == sorted(SOURCES[name].md5)
    np.testing.assert_array_equal(load_images(name).test.labels, LABELS)
    server.asked.clear()
    assert get(name).exit_code == 0
    assert not server.asked


@pytest.mark.parametrize(
    ("manner", "cause"),
    [
        ("403", "403"),
        ("503", "503"),
        ("half", "IncompleteRead"),
        ("unannounced-half", "MD5 hash"),
        ("portal", "MD5 hash"),
    ],
)
def test_nothing_bad_is_kept(server, folder, manner, cause):
    with pytest.raises(UserError, match=f"(?s)CIFAR-10 .*{cause}.*--from"):
        get("cifar10", "--from", f"{server.url}/{manner}")
    assert not files_in(folder)
    assert get("cifar10", "--from", f"{server.url}/good/").exit_code == 0


def test_a_damaged_download_is_noticed_and_mended(folder):
    get("mnist")
    path = folder / "mnist" / "train-images-idx3-ubyte.gz"
    path.write_bytes(path.read_bytes()[:100])
    with pytest.raises(UserError, match=r"Cannot read MNIST.*data get mnist"):
        load_images("mnist")
    get("mnist")
    np.testing.assert_array_equal(load_images("mnist").train.pixels, PIXELS)


def test_mistakes_in_the_command(folder, monkeypatch):
    with pytest.raises(UserError, match="Did you mean 'cifar10'"):
        get("cifar-10")
    with pytest.raises(UserError, match="Invalid URL 'mirror"):
        get("mnist", "--from", "mirror")
    (folder / "file").touch()
    monkeypatch.setenv("REWARDSPIKES_DATA", str(folder / "file"))
    with pytest.raises(UserError, match="writable folder"):
        get("mnist")


@pytest.mark.parametrize("name", ["mnist", "cifar10"])
def test_nothing_downloads_unasked(server, name):
    assert not is_present(name)
    with pytest.raises(UserError, match=f"rewardspikes data get {name}"):
        load_images(name)
    assert not server.asked


@pytest.mark.parametrize(("place", "suffix"), [(".", ""), ("MNIST/raw", ""), ("mine", ".gz")])
def test_unzipped_mnist_is_read_from_where_users_keep_it(folder, place, suffix):
    (folder / place).mkdir(parents=True, exist_ok=True)
    for name in SOURCES["mnist"].md5:
        (folder / place / (name.removesuffix(".gz") + suffix)).write_bytes(idx(name))
    images = load_images("mnist")
    np.testing.assert_array_equal(images.train.pixels, PIXELS)
    assert images.title == "5 images that are not the official MNIST"


def test_unpacked_cifar_is_read_and_its_damage_named(folder):
    for name in BATCHES[:-1]:
        (folder / name).write_bytes(RECORDS.tobytes())
    with pytest.raises(UserError, match=r"test_batch\.bin"):
        load_images("cifar10")
    (folder / BATCHES[-1]).write_bytes(RECORDS.tobytes())
    images = load_images("cifar10")
    np.testing.assert_array_equal(images.train.pixels, np.tile(RECORDS[:, 1:], (5, 1)))
    assert not images.genuine


@pytest.mark.slow
def test_unpacked_cifar_is_genuine_only_with_the_real_pixels(shared, folder):
    subprocess.run([sys.executable, shared / "data/cifar-10/unpack.py", folder], check=True)
    assert load_images("cifar10").genuine
    (batch,) = folder.rglob("test_batch.bin")
    batch.write_bytes(batch.read_bytes()[::-1].translate(bytes(n % 10 for n in range(256))))
    assert not load_images("cifar10").genuine


def test_the_real_mnist_is_recognised_and_the_lossy_subset_is_not(shared, monkeypatch):
    monkeypatch.setenv("REWARDSPIKES_DATA", str(shared / "data"))
    mnist, subset = load_images("mnist"), load_images("cifar10")
    assert (mnist.title, mnist.genuine, len(mnist.train.labels)) == ("MNIST", True, 60_000)
    assert mnist.train.pixels.mean() == pytest.approx(mnist.mean, rel=1e-3)
    assert not subset.genuine
    assert set(np.bincount(subset.test.labels)) == {200}
