"""A project that is cut off, damaged or foreign is refused in plain words, whatever lengths it claims."""

import random
import re

import pytest
from net_projects import integer, town

from wdnkit.errors import InputError
from wdnkit.formats.files import read_network
from wdnkit.formats.net.reader import parse_net
from wdnkit.network.model import Origin

WHOLE = town().data()
HEADING = WHOLE[: WHOLE.index(b"\x06\x04Town")]
HUGE = b"\xff\xff\xff\x7f"
ODD_TEXTS = ("", " ", "-1", "0", "1e400", "nan", "1,5", "1:2:3:4", ";", '"', "[END]", "a b", "\r", "\n", "\0", "é", "*")


def read(data):
    return parse_net(data, Origin(name="town.net"))


def read_or_refuse(data):
    try:
        notices = read(data).notices
    except InputError as error:
        notices = error.notices
    for notice in notices:
        assert notice.line is None
        assert not re.search(r"on line \d", notice.message)


def test_a_project_cut_anywhere_is_refused():
    for length in [1, 5, *range(11, len(WHOLE), 7), len(WHOLE) - 2, len(WHOLE) - 1]:
        with pytest.raises(InputError, match="is cut off"):
            read(WHOLE[:length])


@pytest.mark.parametrize(
    "claim",
    [b"\x0c" + HUGE, b"\x12" + HUGE, b"\x14\xff\xff\xff\xff", b"\x06\x00\x01\x00\x04" + HUGE],
    ids=["text", "wide text", "negative length", "options"],
)
def test_a_length_beyond_the_file_is_not_believed(claim):
    with pytest.raises(InputError, match="cut off or damaged: it ends within its title and options"):
        read(HEADING + claim + WHOLE)


def test_damage_is_placed():
    with pytest.raises(InputError, match="is damaged: its pipes cannot be read"):
        read(WHOLE.replace(b"\x06\x02P2", b"\x63\x02P2"))


def test_damage_to_the_map_alone_does_no_harm():
    network = read(WHOLE.replace(b"\x06\x08town.bmp", b"\x63\x08town.bmp"))
    assert len(network.pipes) == 4
    assert [notice.code for notice in network.notices] == ["unread_text"]


def test_another_version_is_not_guessed_at():
    with pytest.raises(InputError, match=r"version 30000.*File > Export > Network"):
        read(WHOLE.replace(integer(20201), integer(30000), 1))


@pytest.mark.parametrize("data", [b"*Vertices 3\n1 a\n", b"\x06\x09<EPANET3>", bytes(100)])
def test_another_programs_file_is_refused(data):
    with pytest.raises(InputError, match="is not an EPANET project"):
        read(data)


@pytest.mark.parametrize("name", ["town.net", "town.inp"])
@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("\n<!DOCTYPE html>\n<pre>\n[PIPES]\n", "is a web page"),
        ("version https://git-lfs.github.com/spec/v1", "Git LFS"),
    ],
)
def test_a_failed_download_is_named(tmp_path, name, text, words):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=words):
        read_network(tmp_path / name)


def test_changed_bytes_never_crash():
    rng = random.Random(1)
    for _ in range(300):
        data = bytearray(WHOLE)
        for _ in range(rng.randint(1, 4)):
            start = rng.randrange(len(data))
            data[start : start + rng.choice([0, 1, 1, 4])] = rng.choice([rng.randbytes(1), HUGE, b""])
        read_or_refuse(bytes(data))


def test_odd_texts_never_crash():
    rng = random.Random(2)
    for _ in range(50):
        project = town()
        project.options[rng.randrange(45)] = rng.choice(ODD_TEXTS)
        for slots in rng.sample(list(project.slots.values()), 3):
            slots[rng.randrange(17)] = rng.choice(ODD_TEXTS)
        read_or_refuse(project.data())
