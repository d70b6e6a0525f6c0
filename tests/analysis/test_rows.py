from ..helpers import command_refuses, command_text
from ..tables.reading import load, times


def test_unusable_rows_are_given_by_their_lines_in_the_file():
    data = 'Title\n\nt,e,note\n1,1,"two\nlines"\nsoon,1,\n\n-3,0,\n4,,\n5,1,a,b\nTotal,3,\n6,0,\n'
    with command_refuses(r"5 of 7 rows.*line 10.*lines 6, 11.*line 9.*line 8.*--drop-invalid"):
        times(data, event="e")
    assert times(data, event="e", drop_invalid=True) == [1, 6]


def test_a_blank_left_end_is_read_as_left_censoring_and_announced():
    study = load("a,b\n1,2\nNA,3\n", left="a", right="b")
    assert study.y["left"].tolist() == [1, 0]
    assert command_text(study.notes) == "'a' is blank in line 3: an event before the first visit."
