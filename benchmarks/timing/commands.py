"""Commands and Python functions, each as a whole process."""

from adapters import Event, write_recording
from adapters.quantities.timestamps import format_time
from benchmarks.timing.inputs import LAW, START_S, plain_script_s, recording, trend_log
from tests.support import ramps
from tests.support.servers import ROOT

STORE = "--store", "state"
LIFE_TEST = ROOT / "replay_data/life-tests/oil-paper.csv"


def _law(bench):
    (path := bench.folder / "law.toml").write_text(LAW)
    return "--config", path


def _polars(bench, path):
    return bench.plain("polars", f"import polars; polars.read_csv('{path}', try_parse_dates=True)")


def _disk(bench, what, count):
    sizes = [release.store_bytes() / count for release in bench.releases]
    bench.show(f"Disk for each {what}", sizes, unit="B")


def warm_up(bench):
    """The first run after a change compiles."""
    path = recording(bench.folder / "a.msgpack", 30, 600, assets=1)
    for release in bench.releases:
        release.pdlife("replay", path, trend_log(bench.folder / "log.csv", 1, 30))


def logs(bench):
    for assets, rows, every_s in (1, bench.scaled(260_000), 600), (bench.scaled(150), 730, 86_400):
        log = trend_log(bench.folder / "log.csv", assets, rows, every_s)
        label = f"`replay --store`, log of {assets} × {rows:,} rows"
        bench.command(label, "replay", log, *STORE, fresh="state", limit=_polars(bench, log))
        _disk(bench, "row", assets * rows)
        bench.command("`reassess` of it", "reassess", *STORE)
    log = trend_log(bench.folder / "log.csv", 1, 30, 86_400)
    bench.command("`replay`, log of 30 rows", "replay", log, limit=_polars(bench, log))
    bench.command(None, "--help", limit=bench.plain("Python", "pass"))


def pulses(bench):
    for size, count in (6000, bench.scaled(10_000)), (600, bench.scaled(20_000)):
        path, what = recording(bench.folder / "a.msgpack", count, size), f"{count:,} × {size:,}"
        limit, replay = (
            f"scipy: {plain_script_s(size) * count:.0f} s",
            ("replay", path, *_law(bench)),
        )
        bench.command(f"`replay --json`, {what} pulses", *replay, "--json", limit=limit)
        bench.command("`features --json` of them", "features", path, "--json")
        bench.command("`replay --store` of them", *replay, *STORE, fresh="state")
        _disk(bench, "acquisition", count)
        bench.command("`reassess` of them", "reassess", *STORE)


def classes(bench):
    """Assets of one class, which learns from their breakdowns."""

    def replay(assets, days, failing):
        log = trend_log(bench.folder / "log.csv", assets, days, 86_400, power=True)
        ends_ns = [(START_S + 86_400 * days + 60 * n) * 10**9 for n in range(failing)]
        ends = (Event(asset=f"G{n}", time_ns=t, event="breakdown") for n, t in enumerate(ends_ns))
        write_recording(events := bench.folder / "events.jsonl", ends)
        label = f"`replay --store`, {assets:,} × {days} rows, {failing:,} breakdowns"
        bench.command(label, "replay", log, events, *_law(bench), *STORE, fresh="state")

    for count in bench.scaled(200), bench.scaled(2000):
        replay(count, 10, count)
        _disk(bench, "asset", count)
    replay(bench.scaled(1000), 120, 1)
    event = "event", "G1", "breakdown", *STORE
    when = "--time", format_time((START_S + 86_400 * 30) * 10**9)
    bench.row(
        "A backdated `event` in that class, or its `--undo` if that is slower",
        lambda release: max(release.pdlife(*event, *when), release.pdlife(*event, "--undo")),
    )


def store(bench):
    assets = bench.scaled(150)
    log = trend_log(bench.folder / "log.csv", assets, 730, 86_400)
    bench.command(f"`replay --store`, {assets} × 730 rows", "replay", log, *STORE, fresh="state")
    for command in (
        "status",
        "status G1",
        "alerts",
        "rejects",
        "report --asset G1 -o one.html",
        "report -o all.html",
        "export -o all.parquet",
        "note G1 cleaned",
        "shelve G1 all --hours 1",
        "event G1 sensor_changed --time 2015-01-01T00:00:00Z",
        "reassess --dry-run",
    ):
        bench.command(f"`{command}`", *command.split(), *STORE)
    bench.command(None, "backup", "copy", *STORE, fresh="copy")


def laboratory(bench):
    size = "--failing", 8, "--healthy", 2, "--acquisitions", bench.scaled(200), "--pulses", 600
    bench.command("`simulate`, 10 lives", "simulate", "fleet", *size, fresh="fleet")
    fleet = bench.releases[0].folder / "fleet"
    bench.command("`calibrate` on them", "calibrate", fleet)
    bench.command("`evaluate` on them", "evaluate", fleet, *_law(bench))
    path = recording(bench.folder / "a.msgpack", count := bench.scaled(1000), 6000, assets=1)
    for command in "diagnose", "inspect", "plot -o a.png", "convert -o a.jsonl":
        bench.command(f"`{command}`, {count:,} × 6,000 pulses", *command.split(), path)
    ramps.pulses(ramps.ramp(), per_half_cycle=bench.scaled(100)).write_csv(
        ramp := bench.folder / "ramp.csv"
    )
    bench.command(None, "inception", ramp, "--threshold", 20, limit=_polars(bench, ramp))
    bench.command(None, "fit", LIFE_TEST, "--time", "time", "--stress", "field")
    bench.command(None, "plan", "--exponent", 9, "--service", 10, "--test", 20, "--life", 30)


def python(bench):
    rows, count = bench.scaled(260_000), bench.scaled(2000)
    log = trend_log(bench.folder / "log.csv", 1, rows, 600)
    path = recording(bench.folder / "a.msgpack", count, 600, assets=1)
    bench.releases[0].pdlife("replay", log, *STORE)
    names = (
        f"import pdlife, monitor, adapters; log, pulses, test = '{log}', '{path}', '{LIFE_TEST}'"
    )
    print(f"| In Python, `log` has {rows:,} rows and `pulses` {count:,} × 600 | | | | |")
    for call in (
        "pdlife.features(log)",
        "pdlife.replay(log).assessments",
        "pdlife.features(pulses)",
        "pdlife.replay(pulses).assessments",
        "pdlife.diagnose(pulses)",
        "pdlife.plot_prpd(pulses)",
        "pdlife.plot_trends(pulses)",
        "pdlife.fit(test, time='time', stress='field')",
        "pdlife.open_store('state').history('G0')",
        "list(monitor.assess(adapters.read(pulses)))",
    ):
        code = f"{names if 'pdlife' in call else names.replace('pdlife, ', '')}; {call}"
        bench.row(f"`{call}`", lambda release, code=code: release.run("-c", code))


def workers(bench):
    """By the clock, so the machine must be idle."""
    first = recording(bench.folder / "a.msgpack", count := bench.scaled(100_000), 2000, assets=8)
    replay = "replay", first, *_law(bench)
    for flags in (), ("--workers", "2"):
        label = f"`{' '.join(('replay', *flags))}`, {count:,} × 2,000 pulses, by the clock"
        bench.row(label, lambda release, flags=flags: release.pdlife(*replay, *flags, wall=True))
