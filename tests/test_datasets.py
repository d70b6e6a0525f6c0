from sklsurv_lb import datasets


def test_channing_is_corrected_and_credited():
    table = datasets.load_channing()
    assert len(table) == 462
    assert table.loc[433, ["entry", "exit"]].tolist() == [859, 912]
    assert "Hyde" in table.attrs["description"]
