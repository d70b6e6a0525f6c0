from ..helpers import command_refuses
from .first_run import run


def test_every_problem_comes_in_one_message():
    text = "t,status,age / 3,2,60 / -1,1,70 / 5,2,65"
    with command_refuses(r"3 problems.*no column 'aeg'.*--event-value.*negative in line 3"):
        run(text, time="t", event="status", covariates="aeg")
    with command_refuses(r"3 problems.*no column 'tt'.*no column 'sex'.*--event-value"):
        run(text, time="tt", event="status", group="sex")


def test_so_do_those_of_options_and_of_labels():
    with command_refuses(r"2 problems.*--censored needs --cause.*--factors names 'x'"):
        run("t / 1", time="t", censored="no", factors="x")
    with command_refuses(r"2 problems.*'x' is the same.*differ only by case"):
        run("t,x,g / 1,5,a / 2,5,A", time="t", covariates="x", group="g")
