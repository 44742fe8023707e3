from datetime import datetime

import pytest

from ecgpatch import InputError
from ecgpatch.cohort.roster import read_roster
from ecgpatch.recordings import ReadOptions


def roster(*sources, **read_options):
    return read_roster(sources, ReadOptions(**read_options), None)


@pytest.fixture
def table(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "study.csv").write_bytes(text.encode(encoding))
        return tmp_path / "study.csv"

    return write


def test_a_folder_is_a_group_and_namesakes_stay_apart(tmp_path):
    for name in ("well/1.txt", "well/2.txt.gz", "ill/1.txt"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text("800\n")
    (tmp_path / "well/list.csv").write_text("file,group\n")
    entries = roster(tmp_path / "well", tmp_path / "ill", tmp_path / "well")
    assert [(entry.person, entry.group) for entry in entries] == [
        (str(tmp_path / "well/1.txt"), "well"),
        ("2", "well"),
        (str(tmp_path / "ill/1.txt"), "ill"),
    ]


@pytest.mark.parametrize(
    ("delimiter", "newline", "encoding"),
    [
        (",", "\n", "utf-8"),
        (";", "\r\n", "utf-8-sig"),
        ("\t", "\r\n", "utf-16"),
        (",", "\r", "utf-8"),
    ],
)
def test_a_table_as_spreadsheets_save_it(table, delimiter, newline, encoding):
    rows = ["Age|File|Person|Group|Outcome", "7|a.txt|Zoë|ill|YES", "||||", "7|b.txt|Zoë|ill", ""]
    path = table(newline.join(rows).replace("|", delimiter), encoding)
    assert [(e.path, e.person, e.group, e.outcome) for e in roster(path)] == [
        (path.parent / "a.txt", "Zoë", "ill", True),
        (path.parent / "b.txt", "Zoë", "ill", True),
    ]


def test_a_row_s_options_take_the_place_of_the_flags(table):
    path = table("file;fs;channel;start;vf_at_s\na;130,5;II;2024-03-05 09:30;1,5\nb\n")
    own, plain = roster(path, fs_hz=250)
    assert own.read_options == ReadOptions(
        fs_hz=130.5, channel="II", start=datetime(2024, 3, 5, 9, 30)
    )
    assert (own.vf_at_s, plain.vf_at_s, plain.read_options) == (1.5, None, ReadOptions(fs_hz=250))


def test_a_follow_up_time_holds_for_all_of_a_person_s_rows(table):
    path = table("file,person,follow_up_days\na,Ann,\nb,Ann,30.5\nc,Bo,0\nd,Cy,NA\n")
    assert [entry.follow_up_days for entry in roster(path)] == [30.5, 30.5, 0, None]


def test_one_recording_under_several_names_is_counted_once(table, tmp_path):
    (tmp_path / "100.hea").write_text("100 0\n")
    assert len(roster(table("file\n100\n100.hea\n./100\n"))) == 1


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("file,outcome\na,yes\nb,maybe\n", "line 3: outcome must be"),
        ("file,group\n,ill\n", "line 2: it names no file"),
        ("file,group\na,ill,very\n", "3 cells under 2"),
        ("file,group,Group\na,b,c\n", "two columns called group"),
        ('file,group\n"a,ill\n', "unexpected end"),
        ("file,vf_at_s\na,-1\n", "vf_at_s must be a number"),
        ("file,start\na,noon\n", "start must be like"),
        ("file,group\n", "lists no files"),
        ("file,person,group\na,Ann,ill\nb,Ann,well\n", "in two groups"),
        ("file,person,outcome\na,Ann,1\nb,Ann,0\n", "two different outcomes"),
        ("file,person,follow_up_days\na,Ann,30\nb,Ann,20\n", "two different follow-up times"),
        ("file,follow_up_days\na,-3\n", "line 2: follow_up_days must be a number"),
        ('file,follow_up_days\na,"30,5"\nb,"1,095"\n', "line 3: .* could be 1095 or 1.095"),
        ("file;Follow-up days\na;1.095\n", "line 2: .* could be 1095 or 1.095"),
        ("file,person\na,Ann\n./a,Bo\n", "listed for two people"),
    ],
)
def test_a_bad_table_is_refused_by_cause(table, text, cause):
    with pytest.raises(InputError, match=cause):
        roster(table(text))


def test_sources_that_hold_nothing_are_refused(table, tmp_path):
    with pytest.raises(InputError, match="no recordings"):
        roster(tmp_path)
    with pytest.raises(InputError, match="no such folder, table or recording"):
        roster(tmp_path / "absent")
    with pytest.raises(InputError, match="not UTF-8"):
        roster(table("file,person\na,Zoë\n", "cp1252"))
