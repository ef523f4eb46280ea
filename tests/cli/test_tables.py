import numpy as np
import pytest

from symbounce.cli.tables import read_table

CLEAN = "label,T,g\nfirst,85.5,0.001\nsecond,1000,-2.5\n"


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "t.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(tmp_path / "t.csv", ["T", "g", "unused"], **options)

    return read


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(
            CLEAN.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.rstrip(),
        f"```csv\n{CLEAN}```\n",
        CLEAN.replace("85.5", "\uff18\uff15\uff0e\uff15"),
        CLEAN.replace(",", " , "),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "   "),
        CLEAN.replace("\n", ",\n"),
        "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t").replace(".", ","),
        "Scan over T and g\n\n# T in GeV\n" + CLEAN.replace("\ns", "\n,,\n# a comment\n\ns"),
        "# run of T today\n# label T g\nfirst 8.55e+01 1.0D-3\nsecond 1.0d3 \u22122.5  # note\n",
        '"label","T","g"\n"first","85,5","0,001"\n"second","1.000,0","-2,5"\n',
        CLEAN.replace("\ns", "\nlabel,T,g\ns"),
    ],
)
def test_as_people_save_them(read, content):
    table = read(content)
    assert (table.header, table.faults) == (["label", "T", "g"], {})
    assert {name: values.tolist() for name, values in table.values.items()} == {
        "T": [85.5, 1000],
        "g": [0.001, -2.5],
    }
    assert [row[0] for row in table.rows] == ["first", "second"]


def test_one_column(read, tmp_path):
    np.savetxt(tmp_path / "saved.txt", [0.5, 2], header="T")
    for content in ((tmp_path / "saved.txt").read_bytes(), "T\n0,5\n2\n"):
        assert read(content).values["T"].tolist() == [0.5, 2]


def test_other_cells_stay_text(read):
    table = read('T,note\n1,"a, ""b""\n# c"\n2,007\n3\n4,5" wide\n')
    assert table.rows == [["1", 'a, "b"\n# c'], ["2", "007"], ["3", ""], ["4", '5" wide']]
    assert not table.faults


def test_a_bad_row_marks_only_itself(read):
    table = read('T,g\nabc,1\n1,\n1,2,3\n"1,2\n#DIV/0!,1\n1_0,1\n5,6\n')
    assert sorted(table.faults) == [0, 1, 2, 3, 4, 5]
    assert "Line 2: T is 'abc'" in table.faults[0]
    assert (table.values["T"][6], table.values["g"][6]) == (5, 6)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "empty"),
        ("T,g\n", "no rows"),
        ("1,2\n3,4\n", "No header"),
        ("T,T\n1,2\n", "twice"),
        ("T [GeV],g\n1,2\n", r"Is the column 'T \[GeV\]'"),
        ("T\tg\n1,234\t2\n", "line 2, '1,234' is ambiguous"),
        ("T;g\n1.234;2,5\n", "'1.234' is ambiguous"),
        ("id,T\n#1,2\n", "comment or a row"),
        (b"n,T\n\x81,1\n", "--encoding"),
        (b"PK\x03\x04", "spreadsheet"),
    ],
)
def test_ambiguity_is_named(read, content, words):
    with pytest.raises(ValueError, match=words):
        read(content)


def test_options_settle_it(read):
    assert [read("T\tg\n1,234\t2\n", decimal=mark).values["T"][0] for mark in ",."] == [1.234, 1234]
    assert read("n,T\n\xe9,1\n".encode("cp1252"), encoding="cp1252").rows == [["\xe9", "1"]]


@pytest.mark.parametrize(
    "content",
    [
        "t,G\n85,1.5\n",
        "# T g\n85,1.5\n",
        "# T, g\n85 1.5\n",
        "# T g\n85;1,5\n",
        '"T" "g"\n"1" 85 1.5\n',
        "T\tg\n1\t85\t1.5\n",
        '"T","g"\n"a",85,1.5\n',
        "T,g\n85,1.5 # benchmark, the first\n",
        '"T","g"\n85,3/2\n',
        "T,g\n8.5*^1,1.5`\n",
        "T,g\n85.`20.,15.`*^-1\n",
        "T,g\n# g and T are in GeV\n85,1.5\n",
    ],
)
def test_as_other_programs_write_them(read, content):
    table = read(content)
    assert ({name: v.tolist() for name, v in table.values.items()}, table.faults) == (
        {"T": [85], "g": [1.5]},
        {},
    )


def test_what_was_assumed_is_told(read):
    table = read("label,t\nr\xe9f\xe9rence,85\n".encode("cp1252"))
    assert table.rows == [["r\xe9f\xe9rence", "85"]]
    assert ["cp1252" in table.notices[0], "'t' is read as" in table.notices[1]] == [True, True]


def test_an_exact_name_beats_one_in_another_case(read):
    table = read("t,T,g\n1,2,3\n")
    assert (table.values["T"], table.notices) == ([2], [])


@pytest.mark.parametrize("second", ["g,T", "# g T", "G,t", "g,T,label", "unused,T"])
def test_a_second_header_with_other_columns_is_refused(read, second):
    with pytest.raises(ValueError, match="Line 3 is a second header"):
        read(f"T,g\n85,1.4\n{second}\n1.5,90\n")


@pytest.mark.parametrize("column", ["unsued", "unuse", "Unused [GeV]", "unused_GeV", "un_used"])
def test_lookalike_columns_need_a_flag(read, column):
    with pytest.raises(ValueError, match=r"the parameter 'unused'.*--use-defaults"):
        read(f"T,{column}\n1,2\n")
    assert list(read(f"T,{column}\n1,2\n", use_defaults=True).values) == ["T"]
    assert list(read(f"T,{column}\n1,text\n").values) == ["T"]


def test_other_columns_do_not(read):
    assert list(read("g,trial,id,action,mass\n1,2,3,4,5\n").values) == ["g"]


def test_limits_are_named(read, monkeypatch):
    with pytest.raises(ValueError, match="Line 2 has 2,000,000 characters, and the limit"):
        read("T\n" + "1" * 2_000_000)
    monkeypatch.setattr("symbounce.cli.decoding.MAX_TABLE_BYTES", 2**20)
    with pytest.raises(ValueError, match="limit of 1 MiB"):
        read("T\n" + "1\n" * 2**20)
