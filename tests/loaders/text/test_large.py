"""A large file that pandas parses at once reads as a small one does, or is left to the close reading."""

import numpy as np
import pytest

import depinfit as dpf
from depinfit.loaders.text import blocks, source

ODD_LINES = [
    "30,nan",
    "30,",
    "30,NA",
    "",
    "# note",
    "30,1,2",
    '30,"1.5"',
    "30,1e400",
    "30,0x10",
    "30,1_0",
    "30,1\0002",
]
ODD_LINES += [
    "30, 1.5 ",
    "30,+.5",
    "30,1d3",
    "30,１",
    "30,true",
    "30",
    "t,f",
    "30,1.5\r",
    "30,-inf",
    "30,1.5f",
]


def outcome(path):
    try:
        record = dpf.load(path, signal="force", dt=1.0, column=1)
    except dpf.InputError as error:
        return str(error)
    return [record.values(sweep) for sweep in range(record.n_sweeps)], [note.code for note in record.notes]


@pytest.mark.parametrize("odd", ["30,0.25", *ODD_LINES])
def test_a_large_file_reads_as_a_small_one(tmp_path, monkeypatch, odd):
    lines = [
        f"{0.01 * row:.2f},{value:.5f}"
        for row, value in enumerate(np.random.default_rng(0).normal(size=3200))
    ]
    lines[3000] = odd
    (path := tmp_path / "run.csv").write_bytes(
        "\n".join(["\ufeff# a 'test'", "", "t,f", *lines, ""]).encode()
    )
    closely, whole_reads, read_whole = outcome(path), [], blocks.BlockParser.read_whole

    def watched(*arguments):
        whole_reads.append(read_whole(*arguments))
        return whole_reads[-1]

    monkeypatch.setattr(source, "BLOCK_BYTES", 8000)
    monkeypatch.setattr(blocks.BlockParser, "read_whole", watched)
    np.testing.assert_equal(outcome(path), closely)
    assert whole_reads[0] is not None or odd in ODD_LINES or blocks._is_old_pandas()
