import math

import pytest

from acquisition.errors import UserError
from monitor.cohort import read_manifest

CLEAN = (
    "file,subject,group,MELD score,sex,follow_up,event\n"
    "a.txt,Zoë,control,7.5,F,120,0\n"
    "b.txt,S2,patient,1250.25,M,30.5,1\n"
    "c.txt,S3,patient,,M,,\n"
)


@pytest.fixture
def read(tmp_path):
    def run(content, **options):
        path = tmp_path / "cohort.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_manifest(path, **options)

    return run


def facts(manifest):
    return [
        (e.path.name, e.subject, e.group, str(e.clinical.covariates), e.clinical.outcome)
        for e in manifest.entries
    ]


def test_further_columns_are_covariates_and_follow_up(read):
    manifest = read(CLEAN)
    assert manifest.groups == ("control", "patient")
    assert (manifest.covariates, manifest.follow_up) == (("meld_score", "sex"), "follow_up")
    assert facts(manifest) == [
        ("a.txt", "Zoë", "control", "(7.5, 0.0)", (120, False)),
        ("b.txt", "S2", "patient", "(1250.25, 1.0)", (30.5, True)),
        ("c.txt", "S3", "patient", "(nan, 1.0)", None),
    ]
    assert "'f' counts as 0" in manifest.assumptions[0]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.encode("cp1252"),
        "sep=;\n" + CLEAN.replace(",", ";").replace(".5", ",5").replace("1250.25", "1.250,25"),
        CLEAN.replace("1250.25", '"1,250.25"').replace(",,M,,", ",NA,M,n/a,"),
        "Liver study, 2024\n\n" + CLEAN.replace(",", " , ") + ",,,\n\nEnd of export\n",
        CLEAN + "Total,,,1257.75,,150.5,7\n",
        CLEAN.replace("file,subject,group", "File name,Subject ID,GROUP"),
        CLEAN.replace("follow_up,event", "Survival (days),Died").replace(",0\n", ",no\n"),
        CLEAN.replace("follow_up,event", "time,status").replace(",1\n", ",DEAD\n"),
        CLEAN.replace("c.txt,S3,patient", CLEAN.split("\n")[0] + "\nc.txt,S3,Patient"),
    ],
)
def test_a_manifest_as_people_save_it_reads_like_the_clean_one(read, content):
    assert facts(read(content)) == facts(read(CLEAN))


def test_files_are_found_from_the_manifests_folder_or_another(read, tmp_path):
    text = "file,subject,group\nnight\\a.txt,a,x\n"
    assert read(text).entries[0].path == tmp_path / "night" / "a.txt"
    assert read(text, folder=tmp_path.parent).entries[0].path == tmp_path.parent / "night/a.txt"


def test_a_wildcard_takes_each_file_as_a_subject_named_after_it(read, tmp_path):
    for name in ("well/1.txt", "well/2.txt", "well/2.txt.edits.jsonl", "ill/1.txt"):
        (tmp_path / "data" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "data" / name).touch()
    manifest = read("file,subject,group\ndata/well/*,,well\ndata/ill/*.txt,,ill\n")
    assert [entry.subject for entry in manifest.entries] == ["well/1", "well/2", "ill/1"]


def test_a_records_bare_name_is_enough_for_a_row(read, tmp_path):
    (tmp_path / "101.hea").touch()
    (entry,) = read("file,subject,group\n101,,\n").entries
    assert (entry.subject, entry.group) == ("101", "all")


def test_a_file_with_brackets_in_its_name_is_not_a_pattern(read, tmp_path):
    (tmp_path / "a[1].txt").touch()
    (tmp_path / "a1.txt").touch()
    assert read("file,subject,group\na[1].txt,a,x\n").entries[0].file == "a[1].txt"


@pytest.mark.parametrize(
    ("stretch", "span"),
    [
        ("300-600", (300, 600)),
        ("5:00 – 1:10:00", (300, 4200)),
        ("5 to 10 min", (300, 600)),
        ("90s-0.5h", (90, 1800)),
    ],
)
def test_a_stretch_may_be_two_times(read, stretch, span):
    (entry,) = read(f"file,subject,group,stretch\na.txt,a,x,{stretch}\n").entries
    assert (entry.span, entry.label, entry.condition) == (span, "", "")


def test_a_start_without_an_end_runs_to_the_end(read):
    assert read("file,subject,group,start,end\na.txt,a,x,1:00,\n").entries[0].span == (60, math.inf)


def test_a_labelled_stretch_names_its_condition(read):
    (entry,) = read("file,subject,group,stretch\na.txt,a,x,stage 2\n").entries
    assert (entry.span, entry.label, entry.condition) == (None, "stage 2", "stage 2")


def test_remarks_are_no_covariate_and_the_user_is_told(read):
    manifest = read("file,subject,group,notes\na.txt,a,x,coughed\nb.txt,b,x,late\nc.txt,c,x,\n")
    assert manifest.covariates == ()
    assert "'notes' holds text" in manifest.assumptions[0]


def test_covariates_can_be_chosen(read):
    assert read(CLEAN, covariates=["MELD score"]).covariates == ("meld_score",)
    with pytest.raises(UserError, match="did you mean 'meld_score'"):
        read(CLEAN, covariates=["meld_scor"])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("name,age\na,1\n", "file,subject,group"),
        ("file,subject,group\n", "names no recordings"),
        (b"PK\x03\x04workbook", "damaged or cut short"),
        ("file,subject,group\na.txt,a,x\nb.txt,b,\n", "line 3: the group is empty"),
        ("file,subject,group,condition\na.txt,a,x,rest\nb.txt,b,x,\n", "condition is empty"),
        ("file,subject,group\na.txt,1,x\nb.txt,1,y\n", "line 3: subject '1' is in the groups"),
        ("file,subject,group,stretch\na.txt,a,x,600-300\n", "a later end"),
        ("file,subject,group,start\na.txt,a,x,noon\n", "'noon' is not a time"),
        ("file,subject,group,stretch,start\na.txt,a,x,REM,5\n", "either a stretch"),
        (CLEAN.replace("S3,patient,,", "S3,patient,<5,"), "line 4, column 'meld_score': '<5'"),
        (CLEAN.replace("30.5,1", "30.5,2"), "line 3: 'event' is '2'"),
        (CLEAN.replace("30.5", "-3"), "cannot be negative"),
        (CLEAN.replace("follow_up", "weight"), "needs both"),
        (CLEAN + "d.txt,S2,patient,9,M,31,1\n", "another follow-up"),
        ("file,subject,group\n" + "".join(f"{n}.txt,{n},g{n}\n" for n in range(13)), "at most 12"),
        ("file,subject,group\n" + "a.txt,a,x\n" * 10_001, "over 10,000"),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "",
)
def test_a_mistake_is_refused_with_its_place(read, content, message):
    with pytest.raises(UserError, match=message):
        read(content)


def test_a_folder_is_refused_with_a_row_to_write(tmp_path):
    with pytest.raises(UserError, match=r"controls/\*\.edf"):
        read_manifest(tmp_path)


def test_a_comment_that_names_a_recording_is_not_left_out_silently(read, tmp_path):
    for name in ("a.txt", "b.hea", "c.txt"):
        (tmp_path / name).touch()
    table = 'subject,file,group\n#1,a.txt,x\n"#2",b,x\n# ask Ann, see e.g. the log\n'
    manifest = read(table + "C,c.txt,x\n")
    assert [entry.subject for entry in manifest.entries] == ["C"]
    (warning,) = manifest.warnings
    assert "cohort.csv, lines 2, 3. " in warning
    with pytest.raises(UserError, match="start with #"):
        read(table)
    assert "line 2." in read("file;subject;group\n# a.txt;A;x\nc.txt;C;x").warnings[0]
    assert read("file,subject,group\na.txt,#1,x").entries[0].subject == "#1"
