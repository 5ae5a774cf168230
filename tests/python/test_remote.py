"""Few requests to a server, and the query tools that read through huff://."""

import contextlib
import http.server
import io
import threading
from pathlib import Path

import fsspec
import huffpy
import numpy as np
import pandas as pd
import pytest

RANDOM = np.random.default_rng(1)
MIB = 1 << 20


@contextlib.contextmanager
def serving(data):
    """Gives a URL, and the length of each answer so far."""
    served = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def log_message(self, *_):
            pass

        def do_HEAD(self):
            self.send_response(200)
            self.send_header("Content-Length", str(len(data)))
            self.end_headers()

        def do_GET(self):
            first, last = map(int, self.headers.get("Range", f"0-{len(data)}").removeprefix("bytes=").split("-"))
            served.append(len(body := data[first : last + 1]))
            self.send_response(206 if "Range" in self.headers else 200)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            with contextlib.suppress(ConnectionError):
                self.wfile.write(body)

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/a.huf", served
        finally:
            server.shutdown()


def saved(array):
    huffpy.save(file := io.BytesIO(), array)
    return file.getvalue()


@pytest.mark.parametrize(("mebibytes", "values"), [(60, 20), (15, 20), (15, 256), (60, 256), (5, 3)])
@pytest.mark.parametrize("appended", [0, 3])
def test_any_short_slice_costs_at_most_eight_requests(mebibytes, values, appended):
    array = RANDOM.integers(0, values, mebibytes * MIB, "u1")
    with serving(saved(array) + huffpy.compress(b"later") * appended) as (url, served):
        for start in (9, 2 * MIB - 500, (mebibytes // 2) * MIB + 9999, (mebibytes - 1) * MIB - 500, len(array) - 999):
            with fsspec.open(url, cache_type="none") as remote:
                served.clear()
                assert (huffpy.open_array(remote)[start : start + 999] == array[start : start + 999]).all()
            assert len(served) <= 8, (start, served)


@pytest.mark.parametrize("values", [200, 1 << 31])
def test_a_whole_array_comes_in_large_pieces(values):
    array = RANDOM.integers(0, values, (100, 250_000), "i4")
    with serving(saved(array)) as (url, served):
        for load in (huffpy.load, lambda file: huffpy.open_array(file)[...]):
            with fsspec.open(url, cache_type="none") as remote:
                served.clear()
                assert (load(remote) == array).all()
            assert len(served) <= 30


@pytest.mark.parametrize("order", ["C", "F"])
def test_a_list_of_rows(order):
    array = np.array(RANDOM.integers(0, 99, (3000, 40, 9)), ">i8", order=order)
    lazy, rows = huffpy.open_array(io.BytesIO(saved(array))), [2999, 5, -1, 5, 1500, 6]
    for index in [rows, [], np.array(rows), np.array([[1, 2], [0, 1]], "u1"), (rows, 3), (rows, ..., None, 2)]:
        np.testing.assert_array_equal(lazy[index], array[index], strict=True)
    assert (np.array(lazy.__getitems__(rows)) == array[rows]).all()


@pytest.fixture
def days():
    huffpy.register()
    frames = [pd.DataFrame({"day": day, "amount": RANDOM.integers(0, 999, 300_000)}) for day in (1, 2)]
    for day, frame in enumerate(frames, 1):
        Path(f"day{day}.csv.huf").write_bytes(huffpy.compress(frame.to_csv(index=False).encode()))
    return frames


def test_duckdb_reads_local_and_remote_files(days):
    import duckdb

    connection = duckdb.connect()
    connection.register_filesystem(fsspec.filesystem("huff"))
    query = "select sum(amount) from read_csv(?)"
    assert connection.execute(query, ["huff://day*.csv.huf"]).fetchone() == (pd.concat(days).amount.sum(),)
    with serving(Path("day2.csv.huf").read_bytes()) as (url, _):
        assert connection.execute(query, [f"huff://{url}"]).fetchone() == (days[1].amount.sum(),)
    Path("day3.csv.huf").write_bytes(Path("day1.csv.huf").read_bytes()[:-999])
    with pytest.raises(duckdb.Error, match="ends"):
        connection.execute(query, ["huff://day*.csv.huf"]).fetchone()


def test_the_file_system_lists_and_reads_but_does_not_write(days):
    system, text = fsspec.filesystem("huff"), days[0].to_csv(index=False).encode()
    assert [Path(name).name for name in system.glob("huff://day*")] == ["day1.csv.huf", "day2.csv.huf"]
    assert len(text) in [info["size"] for info in system.ls("huff://.")]
    assert system.cat_file("huff://day1.csv.huf", 9, 99) == text[9:99]
    fsspec.filesystem("memory").pipe("/kept/a.huf", huffpy.compress(text))
    assert [file.open().read() for file in fsspec.open_files("huff://memory://kept/*.huf")] == [text]
    with pytest.raises(PermissionError, match="only reads"):
        system.open("huff://day1.csv.huf", "wb")
    with pytest.raises(FileNotFoundError):
        system.open("huff://day9.csv.huf")
