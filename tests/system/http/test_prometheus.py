"""/metrics and named queries, as promtool and a real Prometheus read them."""

import http.server
import json
import math
import statistics
import subprocess
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from urllib.parse import quote_plus

import pytest

from support import HOST, PASSWORD, TcpAddress, eventually, run
from support.web import Web


@pytest.fixture
def web():
    return Web()


def bounds(metrics, name):
    return tuple(metrics.get(f'apc_query_{part}{{query="{name}"}}') for part in ("ok", "lo", "hi"))


def test_promtool_accepts_both_daemons(web, start_source, start_cache):
    source_web = Web()
    source = start_source("--http", source_web)
    source.ok("SET a 1")
    start_cache(source, web1=start_source(), flags=[
        "--http", web, "--query", "all=SUM * PARTIAL EXPLAIN MAXAGE 100", "--query", "none=GET z",
        "--query", "risky=GET a WITHIN 1 RISK 0.1"])
    for address in web, source_web:
        text = address.fetch("/metrics").body.decode()
        result = run("promtool", "check", "metrics", stdin=text)
        assert (result.returncode, result.stdout + result.stderr) == (0, "")
        assert "# TYPE apc_bytes_in_total counter" in text and "# TYPE apc_keys gauge" in text
        assert all(name.startswith("apc_") for name in address.metrics())


def test_metrics_agree_with_stats(web, start_source, start_cache):
    one = start_source()
    one.ok("SET a 1")
    cache = start_cache(one=one, two=start_source(), flags=["--http", web])
    cache.ok("GET one.a")
    metrics = web.metrics()
    assert metrics["apc_bytes_in_total"] == cache.stats()["bytes_in"]
    assert metrics['apc_source_query_refreshes_total{source="one"}'] == 1
    assert metrics['apc_source_query_refreshes_total{source="two"}'] == 0
    one.stop()
    eventually(lambda: web.metrics()['apc_source_connected{source="one"}'] == 0, "the loss")


def test_a_large_fleet_is_whole_even_when_the_scrape_is_out_of_time(
        web, scratch, start_daemon, cached):
    names = [f"site{i}" for i in range(3000)]
    config = scratch / "settings.ini"
    config.write_text("".join(f"[source {name}]\n" for name in names))
    start_daemon(cached, None, TcpAddress(), ["--http", web, "--config", config])
    metrics = web.metrics({"X-Prometheus-Scrape-Timeout-Seconds": "0.001"})
    assert all(metrics[f'apc_source_connected{{source="{name}"}}'] == 0 for name in names)


def test_a_failed_query_leaves_no_bounds(web, source, start_cache):
    source.ok("MSET a 1 b 2")
    start_cache(source, flags=["--http", web, "--query", "sum=SUM a b MAXAGE 0",
                               "--query", "n = COUNT *", "--query", "b=GET b EXPLAIN"])
    metrics = web.metrics()
    assert [bounds(metrics, name) for name in ("sum", "n", "b")] == [(1, 3, 3), *[(1, 2, 2)] * 2]
    source.ok("SET a nan")
    assert bounds(web.metrics(), "sum") == (0, None, None)


def test_queries_run_at_once_and_a_slow_one_costs_only_itself(
        web, start_source, start_relay, start_cache):
    sources = {name: start_source() for name in ("one", "two", "fast")}
    for source in sources.values():
        source.ok("SET a 1")
    one, two = start_relay(sources["one"]), start_relay(sources["two"])
    queries = [f"--query={name}=GET {name}.a MAXAGE 0" for name in sources]
    start_cache(one=one, two=two, fast=sources["fast"],
                flags=["--http", web, "--timeout", 60, *queries])
    one.stall()
    two.stall()
    with ThreadPoolExecutor() as pool:
        scrape = pool.submit(web.metrics, {"X-Prometheus-Scrape-Timeout-Seconds": "2"})
        eventually(lambda: one.held and two.held, "both fetches")
        assert bounds(scrape.result(), "one") == bounds(scrape.result(), "two") == (0, None, None)
        assert bounds(scrape.result(), "fast") == (1, 1, 1)


def test_sighup_reloads_the_queries(web, scratch, source, start_cache):
    source.ok("MSET a 1 b 2")
    config = scratch / "settings.ini"
    config.write_text("[query old]\nquery = GET a\n[query both]\nquery = GET a\n")
    cache = start_cache(source, flags=["--http", web, "--config", config, "--query", "both=GET b"])
    assert (bounds(web.metrics(), "old"), bounds(web.metrics(), "both")) == ((1, 1, 1), (1, 2, 2))
    config.write_text("[Query new]  ; note\r\nquery = SUM a b\r\n")
    assert "restart" not in cache.reload()
    config.write_text("[query bad]\nquery = SUM a WITHIN\n")
    assert "reload failed" in cache.reload()
    assert (bounds(web.metrics(), "old")[0], bounds(web.metrics(), "new")) == (None, (1, 3, 3))


@pytest.mark.parametrize("lines, cause", [
    ("query = SUM a", "NAME=QUERY"),
    ("query = x=SET a 1", "expected SUM"),
    ("query = x=MGET a b", "expected SUM"),
    ("query = x=SUM", "what to select"),
    ("query = x=SUM a WITHIN wide", "wide"),
    ("query = x=GET a\nquery = x=GET b", "two queries are named x"),
    ("[query]\nquery = GET a", "cannot name a query"),
    ('[query a"b]\nquery = GET a', "cannot name a query"),
    ("[query x]", "[query x] needs a line"),
    ("[queries x]", "expected [source NAME] or [query NAME]"),
    ("".join(f"query = q{i}=GET a\n" for i in range(1025)), "at most 1024"),
], ids=lambda text: text[:30])
def test_check_names_what_is_wrong_with_a_query(cached, scratch, lines, cause):
    config = scratch / "settings.ini"
    config.write_text(lines)
    result = run(cached, "--check", "--config", config)
    assert result.returncode == 2 and cause in result.stderr, result.stderr


@pytest.fixture
def start_prometheus(cleanup, scratch):
    """Gives a function from an expression to its current values."""
    def start(*jobs):
        address, folder = Web(), Path(tempfile.mkdtemp(dir=scratch))
        config = folder / "prometheus.yml"
        config.write_text(json.dumps({"scrape_configs": jobs}))
        process = subprocess.Popen(
            ["prometheus", f"--config.file={config}", f"--storage.tsdb.path={folder / 'tsdb'}",
             f"--web.listen-address={address}", "--log.level=warn"], stdin=subprocess.DEVNULL)
        cleanup.callback(process.wait)
        cleanup.callback(process.kill)

        def values(expression):
            assert process.poll() is None, "prometheus exited"
            try:
                response = address.fetch("/api/v1/query?query=" + quote_plus(expression))
            except ConnectionRefusedError:
                return None
            if response.status != 200:
                return None
            return [float(series["value"][1]) for series in response.json()["data"]["result"]]
        return values
    return start


def test_prometheus_graphs_a_query_over_tls_with_the_password(
        web, password_file, authority, start_source, start_daemon, cached, start_prometheus):
    source = start_source(*authority.flags("web1"))
    source.ok("MSET a.watts 410 b.watts 385")
    start_daemon(cached, None, None, [
        "--http", web, "--source", f"web1={source.link}", *authority.flags("hub"),
        "--password-file", password_file, "--query", "power=SUM *.watts WITHIN 50",
    ], password=PASSWORD)
    values = start_prometheus({
        "job_name": "apc", "scrape_interval": "1s", "scheme": "https",
        "tls_config": {"ca_file": str(authority.ca)},
        "authorization": {"credentials_file": str(password_file)},
        "static_configs": [{"targets": [str(web)]}],
    })

    def holds(total):
        return values(f'apc_query_lo{{query="power"}} <= {total} and apc_query_hi >= {total} '
                      "and apc_query_hi - apc_query_lo <= 50")
    eventually(lambda: holds(795), "the first scrape")
    assert values('apc_source_connected{source="web1"}') == [1]
    source.ok("SET a.watts 1000")
    eventually(lambda: holds(1385), "the new sum")
    source.ok("SET a.watts nan")
    eventually(lambda: values("apc_query_ok") == [0], "the failure")
    assert values("apc_query_lo or apc_query_hi") == []


def test_a_named_query_shows_its_series(web, source, start_cache):
    source.ok("MSET rack.watts;query=a 1 rack.watts;a.b=c 2")
    start_cache(web1=source, flags=["--http", web, "--query", "w=QUERY {'rack.watts'} MAXAGE 0",
                                    "--query", "one=QUERY 1", "--query", "bad=QUERY rate(a[9d])"])
    metrics = web.metrics()
    common = 'metric="rack.watts",query="w",source="web1"'
    assert metrics[f'apc_query_lo{{exported_query="a",{common}}}'] == 1
    assert metrics[f'apc_query_hi{{a_b="c",{common}}}'] == 2
    assert (bounds(metrics, "one"), bounds(metrics, "bad")) == ((1, 1, 1), (0, None, None))
    result = run("promtool", "check", "metrics", stdin=web.fetch("/metrics").body.decode())
    assert (result.returncode, result.stdout + result.stderr) == (0, "")


def test_promtool_queries_both_daemons(web, start_source, start_cache):
    source_web = Web()
    source = start_source("--http", source_web)
    source.ok("MSET a;job=x 1 a;job=y 2")
    start_cache(source, flags=["--http", web])
    for address in web, source_web:
        def promtool(kind, *words, url=f"http://{address}"):
            result = run("promtool", "query", kind, url, *words)
            return result.stdout + result.stderr
        assert promtool("instant", "topk(1, a) * 2").startswith('{job="y"} => 4 @')
        assert promtool("instant", "1 / 0").startswith("scalar: +Inf @")
        assert promtool("labels", "job") == "x\ny\n"
        assert promtool("series", "--match=a{job='x'}") == '{__name__="a", job="x"}\n'
        assert "bad_data: 1:5: parse error" in promtool("instant", "sum(")
        assert "execution: found duplicate series" in promtool("instant", "a + on () a")
        assert "only about the present" in promtool("instant", "--time=100", "a")
        assert "only instant queries" in promtool("range", "a")
        assert address.fetch("/api/v1/labels").json()["data"] == ["__name__", "job"]


def test_the_api_gives_bounds_and_names_what_is_left_out(web, start_source, start_cache):
    one, two = start_source(), start_source()
    one.ok("SET a 100")
    start_cache(one=one, two=two, flags=["--http", web])
    two.stop()
    eventually(lambda: web.fetch("/api/v1/query?query=a").status == 503, "the loss")
    reply = web.fetch("/api/v1/query?query=a&within=2&partial=true").json()
    [series] = reply["data"]["result"]
    assert (series["value"][1], series["bounds"]) == ("100", ["99", "101"])
    assert reply["warnings"][0].startswith("source two is left out")


def test_prometheus_federates_and_a_lost_site_leaves_a_gap(web, start_source, start_cache,
                                                           start_prometheus):
    one, two = start_source(), start_source()
    one.ok("MSET sent_total 1000 rack.watts 50")
    two.ok("SET sent_total;instance=db 7")
    start_cache(one=one, two=two, flags=["--http", web])
    values = start_prometheus({
        "job_name": "apc", "scrape_interval": "200ms", "honor_labels": True,
        "metrics_path": "/federate", "params": {"match[]": ['{source=~".+"}'], "within": ["10%"]},
        "static_configs": [{"targets": [str(web)]}]})
    eventually(lambda: values('rack_watts{instance="one"}') == [50], "the first scrape")
    assert values('sent_total{instance="db",source="two"}') == [7]
    two.stop()
    one.ok("SET sent_total 1001")
    eventually(lambda: values('sent_total{source="one"}') == [1001], "an exact counter")
    eventually(lambda: values('absent_over_time(sent_total{source="two"}[1s])') == [1], "a gap")


class Exporter(http.server.BaseHTTPRequestHandler):
    """One counter, whose rate swings between 900 and 1,100 a second.

    Any two scrapers are out of step by up to a scrape. This swing makes that under 1% of a rate.
    """

    def do_GET(self):
        now = time.monotonic()
        body = f"# TYPE sent counter\nsent {1000 * now + 1000 * math.sin(now / 10):.0f}\n".encode()
        self.send_response(200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


def test_rates_at_the_centre_agree_with_the_sites(web, cleanup, start_source, start_cache,
                                                  start_prometheus):
    """Scrapes of 15 s, a lease of 30 s and a range of 5 minutes, all 15 times as fast."""
    exporter = cleanup.enter_context(http.server.ThreadingHTTPServer((HOST, 0), Exporter))
    threading.Thread(target=exporter.serve_forever, daemon=True).start()
    cleanup.callback(exporter.shutdown)
    target = f"{HOST}:{exporter.server_port}"
    source = start_source("--scrape", f"http://{target}", "--scrape-interval", 1)
    start_cache(web1=source, flags=["--http", web, "--lease", 2])
    site = start_prometheus({
        "job_name": "site", "scrape_interval": "1s", "static_configs": [{"targets": [target]}]})
    centre = start_prometheus({
        "job_name": "apc", "scrape_interval": "1s", "honor_labels": True,
        "metrics_path": "/federate", "params": {"match[]": ["sent"], "within": ["1%"]},
        "static_configs": [{"targets": [str(web)]}]})
    eventually(lambda: site("sent") and centre("sent"), "the first scrapes")
    rate = "rate(sent[20s] offset 2s)"  # a sample takes up to two scrapes to reach the centre
    time.sleep(22)  # to fill the range
    errors = []
    for _ in range(9):
        [ours], [theirs] = centre(rate), site(rate)
        errors.append(abs(ours / theirs - 1))
        time.sleep(1)
    assert statistics.median(errors) < 0.02, errors


def test_prometheus_joins_two_caches_and_adds_their_bounds(start_source, start_cache,
                                                           start_prometheus):
    """The expressions are those of docs/performance.md."""
    sites = {name: start_source() for name in ("oslo", "rome", "lima")}
    for site, watts in zip(sites.values(), (400, 300, 150)):
        site.ok(f"SET rack.watts {watts}")
    east, west = Web(), Web()
    queries = ["--query", "power=SUM *.watts WITHIN 25", "--query", "peak=MAX *.watts WITHIN 10"]
    start_cache(oslo=sites["oslo"], rome=sites["rome"], flags=["--http", east, *queries])
    west_cache = start_cache(lima=sites["lima"], flags=["--http", west, *queries])
    both = {"scrape_interval": "200ms", "static_configs": [{"targets": [str(east), str(west)]}]}
    values = start_prometheus(
        {"job_name": "caches", **both},
        {"job_name": "sites", "honor_labels": True, "metrics_path": "/federate",
         "params": {"match[]": ['{source=~".+"}']}, **both})

    def joined(operator, query):
        return [value for end in ("lo", "hi") for value in values(
            f'{operator}(apc_query_{end}{{query="{query}"}}) '
            f'and sum(apc_query_ok{{query="{query}"}}) == 2') or []]

    def holds(operator, query, exact, width):
        ends = joined(operator, query)
        return len(ends) == 2 and ends[0] <= exact <= ends[1] <= ends[0] + width

    eventually(lambda: values("sum(rack_watts)") == [850], "both /federate pages")
    assert values('rack_watts{source="lima"}') == [150]
    eventually(lambda: holds("sum", "power", 850, 50) and holds("max", "peak", 400, 10), "bounds")
    sites["lima"].ok("SET rack.watts 900")
    eventually(lambda: holds("sum", "power", 1600, 50) and holds("max", "peak", 900, 10), "a rise")

    sites["rome"].stop()
    eventually(lambda: values('sum(apc_query_ok{query="power"})') == [1], "a lost site")
    assert values('sum(apc_query_lo{query="power"})') and joined("sum", "power") == []
    sites["rome"].start()
    sites["rome"].ok("SET rack.watts 300")
    eventually(lambda: holds("sum", "power", 1600, 50), "its return")
    west_cache.stop()
    eventually(lambda: values('count(apc_query_ok{query="power"})') == [1], "a lost cache")
    assert joined("sum", "power") == []
