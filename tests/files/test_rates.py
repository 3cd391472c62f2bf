"""Files with a rate for each site."""

import pandas as pd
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
        "rate,site\n2,1\n0,2\n0.5,3\n3,4\n",
        "2 1\n0 2\n0.5 3\n3 4\n",
        "site,reads,Rate (1/s),rate SD\n1,70,2,1\n2,9,0,1\n3,41,0.5,2\n4,7,3,1\n",
        '"","site","rate"\n"1",5,2\n"2",6,0\n"3",7,0.5\n"4",8,3\n',
        '"rate"\n"1" 2\n"2" 0\n"3" 0.5\n"4" 3\n',
        '"rate"\n"ATG" 2\n"ACT" 0\n"TTG" 0.5\n"GCT" 3\n',
        "codon,1/dwell time\nATG,2\nACT,0\nTTG,0.5\nGCT,3\n",
        "codon elongation rate\nATG 2\nACT 0\nTTG 0.5\nGCT 3\n",
        "# rates YAL008W\n1 2\n2 0\n3 0.5\n4 3\n",
        "YAL008W, from a time course of rates\n2\n0\n0.5\n3\n",
        "# sites 4\nATG 2\nACT 0\n# slow from 3\nTTG 0.5  # was 5\nGCT 3\n# version 2\n",
        "# sites, 4\nATG,2\nACT,0\nTTG,0.5\nGCT,3\n",
        "% a\n% b\n% c\n% d\n% sites 4\n2\n0\n% slow\n0.5\n3\n",
        "#,rate\n#1,2\n#2,0\n#3,0.5\n#4,3\n",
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
        ("2/s\n2\n3\n4\n", "line 1: the rate is missing"),
        ("2x,1\n2,2\n7,3\n4,4\n", "line 1: the rate is missing"),
        ("Length: 3\nATG 1\nACT 1\nTTG 2\n", "line 1: 'Length:' is no site"),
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
        ("AUG,1,\nCCC,2,\nUAA,3,\n", "line 1: the site has a number, but no rate"),
        ("codon,count,rate\nAUG,7,\nCCC,2,\nUAA,9,\n", "line 2: the rate is missing"),
        ("rate,codon,tag\nNA,AUG,7\nNA,CCC,2\nNA,UAA,9\n", "line 2: the rate is missing"),
        ("site,rate\n5,2 /s\n6,1 /s\n7,3 /s\n", "line 2: the rate is missing; its cell holds 2 /s"),
        (
            "AUG,7,#REF!\nCCC,2,#REF!\nUAA,9,#REF!\n",
            "line 1: the rate is missing; its cell holds #REF!",
        ),
        ("codon count rate\nAUG 7\nCCC 2\nUAA 9\n", "headed 'count' are no rates"),
        ("# dwell_time\n7\n2\n9\n", "headed '# dwell_time' are no rates"),
        ("2\n1\n#DIV/0!\n3\n4\n", "line 3: '#DIV/0!' is not a number"),
        ("2\n1\n#NV\n3\n4\n", "line 3: '#NV' is not a number"),
        ("2\n1\n# slow\n\n3\n4\n", "the rate is missing"),
        ("rate,site\n2,1\n5,3\n3,2\n", "give one rate a line"),
        ("rate WT,rate mutant\n2,1\n5,3\n3,2\n", "give one rate a line"),
        ("1 2\n2 1\n4 3\n5 3\n", "line 3: give one rate a line"),
        ("6,5\n1,25\n3,5\n", "line 2: give one rate a line, with a decimal point"),
    ],
)
def test_a_bad_rate_is_named_by_its_line(tmp_path, text, message):
    (file := tmp_path / "gene.dat").write_text(text)
    with pytest.raises(mj.InputError, match=message):
        mj.Filament.read(file)


def headed(folder, heading):
    (file := folder / "gene.csv").write_text(f"codon,{heading}\nAUG,7\nCCC,2\nUAA,9\n")
    return file


@pytest.mark.parametrize(
    "heading",
    [
        *("dwell time (ms)", "DwellTime", "t [s]", "decoding\n,ms", "1/rate", "log2 rate"),
        *("hop time", "rate_sd", "reads", "read.count", "RPKM", "occupancy", "tAI", "position"),
    ],
)
def test_another_quantity_is_not_taken_for_rates(tmp_path, heading):
    with pytest.raises(mj.InputError, match="are no rates"):
        mj.Filament.read(headed(tmp_path, heading))


@pytest.mark.parametrize("heading", ["k", "value", "V2", "hopRate", "speed", "decoding (s⁻¹)"])
def test_rates_go_by_many_names(tmp_path, heading):
    assert mj.Filament.read(headed(tmp_path, heading)) == mj.Filament(hop=[7, 2], beta=9)


@pytest.mark.parametrize(
    ("text", "message", "hop"),
    [
        ("codon,weight\nAUG,7\nCCC,2\nUAA,9\n", "'weight' are read as rates", (7, 2)),
        ("# made from the reads of a second run\n7\n2\n9\n", "are read as rates", (7, 2)),
        ("Start 1\nAUG 7\nCCC 2\nUAA 9\n", "if it is a title", (1, 7, 2)),
        ("0,1\n1,7\n2,2\n3,9\n", "if it is the header that pandas adds", (1, 7, 2)),
    ],
)
def test_what_can_be_read_in_two_ways_is_warned_of(tmp_path, text, message, hop):
    (file := tmp_path / "gene.csv").write_text(text)
    with pytest.warns(mj.MotorjamWarning, match=message):
        assert mj.Filament.read(file).hop == hop


@pytest.mark.parametrize("save", ["to_csv", "to_excel"])
@pytest.mark.parametrize("rates", [[9, 11, 5], [9.0, 1e-5, 5.8]])
def test_the_numbers_that_pandas_puts_above_columns_are_no_rates(tmp_path, save, rates):
    def read(table, **options):
        getattr(table, save)(tmp_path / "gene.xlsx", **options)
        return mj.Filament.read(tmp_path / "gene.xlsx")

    codons, gene = ["AUG", "CCC", "UAA"], mj.Filament(hop=rates[:2], beta=rates[2])
    assert read(pd.Series(rates)) == gene
    assert read(pd.Series(rates, codons)) == gene
    assert read(pd.Series(rates).rename_axis("site")) == gene
    for index in (True, False):
        assert read(pd.DataFrame(zip(codons, rates, strict=True)), index=index) == gene
        assert read(pd.DataFrame(enumerate(rates)), index=index) == gene
    with pytest.raises(mj.InputError, match="line 1: 0 may be the heading"):
        read(pd.Series(rates), index=False)
    with pytest.raises(mj.InputError, match="line 1: 0 may be the heading"):
        read(pd.Series(rates, codons).rename_axis("codon"))


@pytest.mark.parametrize("text", ["rate\n0\n2\n1\n", "0.0\n2\n1\n", "AUG 0\nCCC 2\nUAA 1\n"])
def test_the_first_bond_can_be_closed(tmp_path, text):
    (file := tmp_path / "gene.csv").write_text(text)
    assert mj.Filament.read(file).hop == (0, 2)


def test_a_file_leaves_no_room_for_other_rates(tmp_path):
    with pytest.raises(mj.InputError, match="unknown argument 'hop'"):
        mj.Filament.read(headed(tmp_path, "rate"), hop=[1])
