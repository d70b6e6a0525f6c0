import io

import sklsurv_lb as slb


def test_every_output_tells_of_rows_left_out_and_of_warnings():
    data = io.StringIO("t,a\n1,0\nx,0\n2,2\n3,0\n")
    report = slb.analyze(data, time="t", entry="a", design="truncated", drop_invalid=True)
    assert report.to_dict()["dropped"]["n"] == 1
    assert "not a number" in report.to_dict()["dropped"]["reasons"][0]["reason"]
    for output in (report.to_text(full=True), report.to_html()):
        assert "Left out: 1 unusable" in output and "not a number in line 3" in output
        assert "entry equals time in line 4" in output
