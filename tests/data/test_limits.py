import bz2
import gzip
import lzma
import zipfile

import h5py
import pytest
from shapely import box

from pedcast.data import zips
from pedcast.data.formats.hdf5 import write_hdf5
from pedcast.data.loading import load
from pedcast.data.resample import resample
from pedcast.support.errors import InputError
from pedcast.support.text import MAX_FILE_BYTES

HEADER = "# framerate: 16\n# id frame x/m y/m\n"


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "a.txt").open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)  # sparse, so it takes no space
    with pytest.raises(InputError, match="limit of 2,048 MB"):
        load(tmp_path / "a.txt")


def test_a_small_hdf5_file_that_claims_a_billion_rows_is_refused(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("trajectory", (10**9,), [("id", int), ("x", float)], chunks=(1000,))
    with pytest.raises(InputError, match="more rows than the limit"):
        load(tmp_path / "a.h5")


def test_an_hdf5_heap_on_which_the_library_would_loop_for_ever_is_refused(crowd, tmp_path):
    write_hdf5(crowd(area=box(0, 0, 50, 50)), path := tmp_path / "a.h5")
    data = bytearray(path.read_bytes())
    first_entry = data.index(b"GCOL") + 16
    data[first_entry : first_entry + 16] = bytes(16)
    path.write_bytes(data)
    with pytest.raises(InputError, match="stored text"):
        load(path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER + "1 " * 300, "more columns"),
        (HEADER + "1" * 200_000, "characters in one line"),
        (HEADER + "1 1e18 0 0", "15 digits"),
        (HEADER.replace("16", "0") + "1 1 0 0", "rate of 0"),
        ("pedestrianId simTime endTime startX startY endX endY\n1 0 1e9 0 0 1 1", "more rows at 16 fps"),
    ],
    ids=["columns", "line", "frame", "rate", "footstep"],
)
def test_a_file_past_a_limit_is_refused(text, message, tmp_path):
    (tmp_path / "a.txt").write_text(text)
    with pytest.raises(InputError, match=f"a.txt.*{message}"):
        load(tmp_path / "a.txt")


def test_a_workbook_with_an_endless_row_is_refused_unparsed(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w") as archive:
        archive.writestr("[Content_Types].xml", "")
        archive.writestr("xl/worksheets/sheet1.xml", "<row>" + "<c><v>1</v></c>" * 200_000)
    with pytest.raises(InputError, match="more cells in one row"):
        load(tmp_path / "a.xlsx")


def test_resampling_counts_rows_before_it_makes_them(crowd):
    with pytest.raises(InputError, match="more rows"):
        resample(crowd(fps=0.01, people=20), 1000)


@pytest.mark.parametrize(
    ("limit", "message"), [("MAX_ZIP_BYTES", "unpacked bytes"), ("MAX_ZIP_FILES", "files")]
)
def test_a_zip_past_a_limit_is_not_unpacked(limit, message, tmp_path, monkeypatch):
    monkeypatch.setattr(zips, limit, 1)
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("a.txt", "12")
        archive.writestr("b.txt", "34")
    with pytest.raises(InputError, match=f"more {message}"):
        zips.unpack(tmp_path / "a.zip", tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_zip_whose_directory_points_before_its_start_is_called_damaged(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("a.txt", HEADER)
    data = bytearray((tmp_path / "a.zip").read_bytes())
    data[-4] = 1  # in the offset of the directory
    (tmp_path / "a.zip").write_bytes(data)
    with pytest.raises(InputError, match="cannot be unpacked"):
        load(tmp_path / "a.zip")


@pytest.mark.parametrize("packer", [gzip, bz2, lzma])
def test_a_small_file_that_unpacks_to_a_huge_one_is_refused(packer, tmp_path):
    (tmp_path / "a.txt.gz").write_bytes(packer.compress(b"\n" * 2**20) * 100)
    with pytest.raises(InputError, match=r"a\.txt\.gz has more unpacked bytes"):
        load(tmp_path / "a.txt.gz")


def test_xml_that_declares_entities_is_refused_unexpanded(tmp_path):
    (tmp_path / "a.xml").write_text('<!DOCTYPE d [<!ENTITY a "aaaa">]><fcd-export>&a;</fcd-export>')
    with pytest.raises(InputError, match="entities"):
        load(tmp_path / "a.xml")


@pytest.mark.parametrize(
    "name",
    ["../a.txt", "a/../../a.txt", "..\\a.txt", "{}/a.txt", "C:../x", "D:x", "a/D:x", ".. /x", "a/NUL.txt"],
)
def test_no_member_of_a_zip_leaves_the_folder(name, tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr(name.format(tmp_path), "text")
    with pytest.raises(InputError, match="leads out"):
        zips.unpack(tmp_path / "a.zip", tmp_path / "out")
    assert [path.name for path in tmp_path.iterdir()] == ["a.zip"]
