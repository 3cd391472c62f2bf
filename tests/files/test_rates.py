"""Files with a rate for each site."""

import pytest

import motorjam as mj


@pytest.mark.parametrize(
    "text",
    [
        "2\n0\n0.5\n3\n",
        "rate\r\n2\r\n0\r\n0.5\r\n3",
        "2\n\n0\n\n0.5\n\n3\n",
        "# my gene\nATG  2\nACT  0\n\nTTG  5e-1\nGCT  3\n",
        "codon;rate\nATG;2\nACT;0\nTTG;0,5\nGCT;3\n",
        ",0\n0,2.0\n1,0.0\n2,0.5\n3,3.0\n",
        "site,rate\n1,2\n2,0\n3,0.5\n4,3\n",
    ],
)
def test_a_file_of_rates(tmp_path, text):
    (file := tmp_path / "gene.dat").write_text(text)
    assert mj.Filament.read(file) == mj.Filament(hop=[2, 0, 0.5], beta=3)
    assert mj.Filament.read(file, count=2, beta=1) == mj.Filament(hop=[2, 0, 0.5], beta=1, count=2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2\n-1\n3\n4\n", "line 2: the rate -1 is negative"),
        ("2\n1\n\n3\n4\n", "line 3: the rate is missing"),
        ("2\nNaN\n3\n4\n", "line 2: the rate is missing"),
        ("NA\n2\n3\n4\n", "line 1: the rate is missing"),
        ("2x\n2\n3\n4\n", "line 1: the rate is missing"),
        ("ATG\nACT 1\nTTG 2\nGCT 3\n", "line 1: the rate is missing"),
        ("ATG,1\nACT,\nTTG,2\nGCT,3\n", "line 2: the rate is missing"),
        ("ATG 1\nACT 1\nTTG 2\nGCT\n", "line 4: the rate is missing"),
        ("ATG 1\nACT fast\nTTG 2\nGCT 3\n", "line 2"),
        ("ATG,about 1.5\nACT,1\nTTG,2\nGCT,3\n", "line 1: the rate is missing"),
        ("ATG,1\nACT,1\nTTG,2\nTotal,4\n", "line 4: 'Total' is no site"),
        ('rate\n""\n2.0\n3.0\n', "line 2: the rate is missing"),
        ('rate\n2.0\n3.0\n""\n', "line 4: the rate is missing"),
        ("1\n\n3\n", "line 2: the rate is missing"),
        ("1 AUG\n2 CCC\n3 UAA\n", "line 1: the site has a number, but no rate"),
        ("1,\n2,\n3,\n", "line 1: the site has a number, but no rate"),
        ("1 2\n2 1\n4 3\n5 3\n", "line 3: give one rate a line"),
        ("6,5\n1,25\n3,5\n", "line 2: give one rate a line, with a decimal point"),
    ],
)
def test_a_bad_rate_is_named_by_its_line(tmp_path, text, message):
    (file := tmp_path / "gene.dat").write_text(text)
    with pytest.raises(mj.InputError, match=message):
        mj.Filament.read(file)


def test_a_first_rate_that_may_be_a_heading_is_warned_of(tmp_path):
    (file := tmp_path / "gene.csv").write_text("0\n1.5\n2.0\n")
    with pytest.warns(mj.MotorjamWarning, match="if it is a heading"):
        assert mj.Filament.read(file).hop == (0, 1.5)
    with pytest.raises(mj.InputError, match="unknown argument 'hop'"):
        mj.Filament.read(file, hop=[1])
