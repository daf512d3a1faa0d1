import json
import shutil
import socket
from pathlib import Path

import numpy as np
import pytest

import netgen
from netgen.batch import cluster, workers
from netgen.batch.job import perform
from tests.emit import benches


@pytest.fixture
def here(monkeypatch):
    """Run the jobs in this process, where the workers themselves are not the subject."""

    def run_locally(jobs, count):
        yield from ((job, perform(job)) for job in jobs)

    monkeypatch.setattr(workers, "run_locally", run_locally)


def statuses(command, *words):
    return [part["status"] for part in json.loads(command("build", *words, "--json")[1])["parts"]]


def test_a_library_survives_bad_files_and_runs_in_ngspice(command, trace, tmp_path):
    Path("bad.s2p").write_text("# Hz S RI R 50\n1 2 x\n")
    inputs = [trace("a/x.s2p", 1), "bad.s2p", trace("b/x.s2p", 2), "gone.s2p", "a/../a/x.s2p"]
    code, out, err = command("build", *inputs, "-o", "models/", "-j", 2, "--lib", "all.lib")
    assert code == 1 and "2 built, 2 failed" in out and len(out.splitlines()) == 7
    assert "bad.s2p:2: " in err and "gone.s2p: cannot read" in err
    library = Path("all.lib").read_text()
    assert "bad.s2p could not be built" in library
    for name in ("a_x", "b_x"):
        alone = netgen.build(name.replace("_", "/") + ".s2p", name=name)
        assert Path(f"models/{name}.sub").read_text() == alone.netlist
        got = benches.ngspice_column(tmp_path, library, alone.circuit, np.full(2, 50), name)
        np.testing.assert_allclose(got, alone.model.s(benches.HERTZ, 50)[:, :, 0], atol=1e-8)


def test_a_second_run_builds_only_what_has_changed(command, trace, here):
    words = [trace("a.s2p"), trace("b.s2p"), "-o", "models"]
    assert statuses(command, *words) == ["built", "built"]
    Path("a.s2p").touch()
    assert statuses(command, *words) == ["current", "current"]
    trace("a.s2p", sections=1)
    assert statuses(command, *words) == ["built", "current"]
    Path("models/b.sub").write_text("edited")
    assert statuses(command, *words) == ["current", "built"]
    Path("models/.netgen/a.sub.json").write_text("[")
    assert statuses(command, *words) == ["built", "current"]
    Path("my.j2").write_text("{{ name }}")
    for flags in (
        ["--pins", "pairs"],
        ["--band", ":6GHz"],
        ["--save", "kept"],
        ["--template", "my.j2"],
    ):
        words += flags
        assert statuses(command, *words) == ["built", "built"]
    Path("my.j2").write_text("{{ pins }}")
    assert statuses(command, *words) == ["built", "built"]
    shutil.rmtree("kept")
    assert statuses(command, *words) == ["built", "built"]


def test_a_poor_part_keeps_its_exit_code_and_warning_when_skipped(command, trace, here):
    for status in ("built", "up to date"):
        code, out, err = command("build", trace(), "-o", "models/", "--order", 1, "--tol", 1e-6)
        assert code == 1 and f"{status}, NOT GOOD" in out and "trace.s2p: warning:" in err


def test_nothing_built_is_exit_2_and_keeps_the_old_library(command, here):
    Path("all.lib").write_text("an earlier library")
    assert command("build", "a.s2p", "b.s2p", "--lib", "all.lib")[0] == 2
    assert Path("all.lib").read_text() == "an earlier library"


@pytest.mark.parametrize(
    "flags",
    [
        ["-o", "one.sub"],
        ["--report", "one.html"],
        ["--name", "x"],
        ["--lib", "a.s2p"],
        ["--lib", "a.sub"],
        ["-o", "b.s2p"],
    ],
)
def test_one_name_for_many_things_is_refused(command, trace, flags):
    code, _, err = command("build", trace("a.s2p"), trace("b.s2p"), *flags)
    assert (code, err.count("\n")) == (2, 1)
    assert {path.name for path in Path().iterdir()} == {"a.s2p", "b.s2p"}


def test_an_interrupt_keeps_what_is_finished(command, trace, monkeypatch):
    def run_locally(jobs, count):
        job = next(jobs)
        yield job, perform(job)
        raise KeyboardInterrupt

    monkeypatch.setattr(workers, "run_locally", run_locally)
    code, out, _ = command("build", trace("a.s2p"), trace("b.s2p"), "--lib", "all.lib")
    assert code == 130 and "1 built, 1 not built" in out
    assert Path("a.sub").exists() and not Path("all.lib").exists()


def test_reading_flags_and_further_outputs_reach_the_workers(command, trace, here, ngspice):
    flags = ["--ports", "2", "--verify", "--save", "kept", "--symbol", "kicad", "--json"]
    (part,) = json.loads(command("build", trace(), "-o", "models/", *flags)[1])["parts"]
    assert (part["ports"], part["output"]) == (1, "models/trace.sub")
    assert part["verification"]["passed"] and Path("models/trace.kicad_sym").exists()
    assert statuses(command, "kept/trace.json", "-o", "again/") == ["built"]
    assert Path("again/trace.sub").read_text() == Path("models/trace.sub").read_text()


def test_a_scheduler_that_does_not_answer_is_refused(command, trace, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        code, _, err = command("build", trace(), "--scheduler", address)
    assert code == 2 and "cannot reach a Dask scheduler" in err
