"""Nothing is lost, whatever happens to a run."""

import os
import resource
import shutil
import subprocess
import sys

import h5py
import pytest

from tests.support.h5files import write_h5parm
from tests.support.paths import COMMAND, SAMPLES, fingerprint
from tests.support.scenes import make_scene

NAMES = ["fulljones.h5", "gains.cal"]


def private_copy(name, target):
    return (shutil.copytree if (SAMPLES / name).is_dir() else shutil.copyfile)(
        SAMPLES / name, target
    )


@pytest.fixture(params=NAMES)
def source(request, tmp_path):
    return private_copy(request.param, tmp_path / request.param)


@pytest.fixture
def previous(source):
    return private_copy(source.name, source.with_stem("previous"))


def limited(limit, amount):
    return lambda: resource.setrlimit(limit, (amount, amount))


def test_an_existing_output_needs_overwrite(cli, source, previous):
    before = fingerprint(previous)
    result = cli.invoke("align", source, "-o", previous)
    assert (result.exit_code, "--overwrite" in result.stderr, fingerprint(previous)) == (
        1,
        True,
        before,
    )
    cli.json("align", source, "-o", previous, "--overwrite")
    assert fingerprint(previous) != before
    assert sorted(cli.folder.iterdir()) == [source, previous]


@pytest.mark.slow
def test_overwrite_never_takes_the_input_or_a_plain_directory(cli, source):
    (link := cli.path()).symlink_to(source)
    (folder_link := cli.path()).symlink_to(cli.folder)
    (precious := cli.path()).mkdir()
    (precious / "thesis.tex").write_text("years of work")
    targets = [
        source,
        link,
        folder_link / source.name,
        precious / ".." / source.name,
        cli.folder,
        precious,
    ]
    if source.is_dir():
        targets += [source / "ANTENNA", source / "new"]
    else:
        os.link(source, hard_link := cli.path())
        targets.append(hard_link)
    before = fingerprint(source)
    for given in source, link:
        for target in targets:
            assert cli.invoke("align", given, "-o", target, "--overwrite").exit_code == 1
    assert fingerprint(source) == before
    assert (precious / "thesis.tex").exists()


def test_overwrite_spares_the_file_given_with_like(cli, source, previous):
    result = cli.invoke("regrid", source, "--like", previous, "-o", previous, "--overwrite")
    assert (result.exit_code, "never overwritten" in result.stderr) == (1, True)


@pytest.mark.parametrize("share", [0.01, 0.6, 1.02])
@pytest.mark.slow
def test_a_disk_that_fills_up(source, previous, share):
    """A limit on the size of files makes writes fail as a full disk does."""
    before = fingerprint(source), fingerprint(previous)
    largest = max(path.stat().st_size for path in [source, *source.rglob("*")])
    arguments = [COMMAND, "regrid", source, "--time-step", "4s", "-o", previous, "--overwrite"]
    done = subprocess.run(
        arguments,
        capture_output=True,
        text=True,
        preexec_fn=limited(resource.RLIMIT_FSIZE, int(share * largest)),
    )
    assert done.returncode == 1, done.stderr
    assert len(done.stderr.splitlines()) == 1, done.stderr
    assert (fingerprint(source), fingerprint(previous)) == before
    assert sorted(source.parent.iterdir()) == [source, previous]


def test_a_file_that_is_being_written_is_refused(cli, source):
    opener = (
        "import h5py; f = h5py.File(p, 'r+')"
        if source.is_file()
        else "from casacore.tables import table; f = table(p, readonly=False, ack=False, "
        "lockoptions='permanent')"
    )
    script = f"import sys; p = sys.argv[1]; {opener}; print(flush=True); input()"
    with subprocess.Popen(
        [sys.executable, "-c", script, source], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as writer:
        writer.stdout.readline()
        assert "locked" in cli.refusal("smooth", source)
        writer.communicate(b"\n")


def sparse_giant(path):
    """A small file that claims 4 TB, within the limits on each axis."""
    with h5py.File(
        write_h5parm(path, make_scene(slots=2), names={"phase": "phase000"}), "r+"
    ) as file:
        soltab = file["sol000/phase000"]
        for name in "time", "freq", "val", "weight":
            del soltab[name]
        soltab["time"], soltab["freq"] = range(100_000), range(80_000)
        for name in "val", "weight":
            created = soltab.create_dataset(
                name, (100_000, 80_000, 8, 1, 4), "f8", chunks=(1, 99, 8, 1, 4)
            )
            created.attrs["AXES"] = "time,freq,ant,dir,pol"
    return path


@pytest.mark.slow
@pytest.mark.parametrize(
    "arguments",
    [
        ["regrid", "--time-step", "1e-7s"],
        ["regrid", "--freq-step", "1Hz"],
        ["regrid", "--time-step", "1ms", "--freq-step", "100Hz"],
        ["smooth"],
    ],
)
def test_too_large_a_grid_is_refused_under_a_cap_on_memory(cli, arguments):
    source = sparse_giant(cli.path(".h5")) if arguments == ["smooth"] else SAMPLES / NAMES[0]
    capped = limited(resource.RLIMIT_AS, 2**30)
    done = subprocess.run(
        [COMMAND, *arguments, source, "-o", cli.path()],
        capture_output=True,
        text=True,
        preexec_fn=capped,
    )
    assert (done.returncode, len(done.stderr.splitlines())) == (1, 1)
    assert "too large" in done.stderr
