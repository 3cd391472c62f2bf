"""Profiles as ImageJ, spreadsheets and scripts export them."""

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import motorjam as mj
from motorjam.files import cells, tables

X = [0, 0.065, 0.13, 0.195, 0.26]
Y = [980.5, 1204.25, 1190, 2500.125, 990]


def table(header="Distance_(microns),Gray_Value", row="{},{}", x=X, y=Y, end="\n"):
    return end.join([header, *(row.format(*pair) for pair in zip(x, y, strict=True))]) + end


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "profile.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return mj.read_profile(path, **options)

    return read


def assert_is_the_profile(profile):
    assert profile.dims == ("position",)
    np.testing.assert_allclose(profile.position, X)
    np.testing.assert_allclose(profile, Y)


MICRO = "Distance_(µm),Gray_Value"
FORMS = {
    "imagej": table(),
    "x and y": table("X,Y"),
    "no header": table(""),
    "tabs": table("Distance_(µm)\tGray_Value", "{}\t{}", end="\r\n"),
    "spaces": table("Distance (nm)  Gray Value", "  {}   {}", x=[0, 65, 130, 195, 260]),
    "savetxt": table("# x y", "{:.8e} {:.8e}"),
    "comma and space": table("X, Y", "{}, {}"),
    "semicolons": table("X;Y", "{};{};").replace(".", ","),
    "tabs, decimal commas": table("X\tY", "{}\t{}").replace(".", ","),
    "spaces, decimal commas": table("X Y", "{} {}").replace(".", ","),
    "quoted decimal commas": table("X,Y", '"{}","{}"').replace(".", ","),
    "thousands": table("X,Y", '{},"{:,}"'),
    "title": "Plot of MT 3, 0.5 nM\n\n" + table(),
    "title and no header": table("Filament 3"),
    "comments": "# 0.065 12\n" + table("x y\n# pixel 65", "{} {}") + "# rows 5\n",
    "MATLAB": table("% x y", "{} {}"),
    "pandas, whole intensities": table("0,1"),
    "row of units": table("Distance,Intensity\n(nm),(a.u.)", x=[0, 65, 130, 195, 260]),
    "empty rows": table(end="\n\n,\n"),
    "row numbers": " ,X,Y\n" + "".join(f"{i + 1},{X[i]},{Y[i]}\n" for i in range(5)),
    "R": '"X" "Y"\n' + "".join(f'"{i + 1}" {X[i]} {Y[i]}\n' for i in range(5)),
    "R, tabs": "X\tY\n" + "".join(f"{2 * i + 1}\t{X[i]}\t{Y[i]}\n" for i in range(5)),
    "pandas without names": table("0,1", "{:.3f},{:.3f}"),
    "constant columns": table("X,Y,day,length (um)", "{},{},3,1.2"),
    "a time in the name": table("X,Time-averaged intensity"),
    "labels with spaces": table("Label,X,Y", "cell 3 MT 1,{},{}"),
    "labels": table("Label,X,Y", "mt.tif,{},{}"),
    "descending": table(x=X[::-1], y=Y[::-1]),
    "swapped": table("Gray_Value,Distance_(microns)", "{1},{0}"),
    "position and a ramp": table("Distance (um),Time (s),Y", "{0},{0},{1}"),
    "both scales": table("x/L,Relative position (um),Normalised intensity", "{0},{0},{1}"),
    "one ID": table("ID,X,Y", "7,{},{}"),
    "intensities named as a filament": table("X,MT"),
    "mojibake": table(MICRO).encode().decode("cp1252"),
    **{name: table(MICRO).encode(name) for name in ("utf-8-sig", "utf-16", "cp1252", "mac-roman")},
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_profile(read, form):
    assert_is_the_profile(read(FORMS[form]))


@pytest.mark.parametrize(
    "content",
    [
        table("Distance_(pixels),Gray_Value", x=range(5)),
        table("X,Y", x=range(5)),
        table("Mean", "{1}"),
    ],
)
def test_pixels_need_their_size(read, content):
    assert_is_the_profile(read(content, pixel_size="65 nm"))
    with pytest.raises(mj.InputError, match="pixel_size"):
        read(content)


def test_scans_that_share_positions(read):
    profile = read("X,a,b\n0,1,9\n0.1,5,3\n0.2,2,7\n0.3,8,NaN\n0.4,3,\n")
    assert profile.scan.values.tolist() == ["a", "b"]
    np.testing.assert_array_equal(profile, [[1, 5, 2, 8, 3], [9, 3, 7, np.nan, np.nan]])


def test_scans_with_their_own_positions(read):
    profile = read("X0,Y0,X1,Y1\n0,1,0,9\n0.1,5,0.15,3\n0.2,2,0.3,7\n0.3,8,NaN,NaN\n")
    second = profile.sel(scan="Y1").dropna("position")
    assert second.position.values.tolist() == [0, 0.15, 0.3]
    assert second.values.tolist() == [9, 3, 7]
    assert profile.sel(scan="Y0").dropna("position").values.tolist() == [1, 5, 2, 8]


SEM = np.array([3, 4.5, 2, 8, 1.25])
SPREADS = {
    "Mean,SEM": [Y, SEM],
    "mean_intensity,s.e.m.": [Y, SEM],
    "Average,Std. Error": [Y, SEM],
    "Y,yerr": [Y, SEM],
    "SEM,Mean": [SEM, Y],
    "Mean,SD,N": [Y, 4 * SEM, [16] * 5],
    "Mean,StdDev,n_cells": [Y, SEM * [2, 3, 4, 5, 6], [4, 9, 16, 25, 36]],
    "count,mean,std,min,max": [[16] * 5, Y, 4 * SEM, X[::-1], Y],
    "Mean,Standard deviation (n=9)": [Y, 3 * SEM],
    "Mean,Variance,N": [Y, 4 * SEM**2, [4] * 5],
    "Mean,SD,SEM": [Y, 7 * SEM, SEM],
    "Mean,95% CI": [Y, 1.959964 * SEM],
    "Mean,CI95,N": [Y, 2.776445 * SEM, [5] * 5],
    "Mean,99% CI": [Y, 2.575829 * SEM],
    "Mean,Error (SD),N": [Y, 4 * SEM, [16] * 5],
    "mean,std,size": [Y, 4 * SEM, [16] * 5],
    "Mean,SD,Number of values": [Y, 4 * SEM, [16] * 5],
    "Mittelwert,Stabw,Anzahl": [Y, 4 * SEM, [16] * 5],
    "y,dy": [Y, SEM],
    "Mean,SEM,Mean+SEM,Mean-SEM": [Y, SEM, Y + SEM, Y - SEM],
}


def side_by_side(header, *columns):
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))])


@pytest.mark.parametrize("header", SPREADS)
def test_a_spread_becomes_the_error_of_the_mean(read, header):
    profile = read(side_by_side(f"Distance (um),{header}", X, *SPREADS[header]))
    assert_is_the_profile(profile)
    np.testing.assert_allclose(profile.error, SEM, rtol=1e-6)


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("SD", "number of scans"),
        ("Area", "going by the header: 'Area'"),
        *((pair, "bounds") for pair in ("Lower,Upper", "ymin,ymax", "conf.low,conf.high", "MAD")),
    ],
)
def test_a_spread_that_gives_no_error_is_no_scan(read, header, message):
    columns = [SEM, Y][: len(header.split(","))]
    with pytest.warns(mj.MotorjamWarning, match=message):
        profile = read(side_by_side(f"X,Mean,{header}", X, Y, *columns))
    assert_is_the_profile(profile)
    assert "error" not in profile.coords


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("X,a,a SEM,b,b SEM", [X, Y, SEM, Y[::-1], 2 * SEM]),
        ("X,a,b,SD a,SD b,N", [X, Y, Y[::-1], 2 * SEM, 4 * SEM, [4] * 5]),
        ("X0,a,SEM,X1,b,SEM", [X, Y, SEM, X, Y[::-1], 2 * SEM]),
    ],
)
def test_each_scan_has_its_own_error(read, header, columns):
    profile = read(side_by_side(header, *columns))
    assert profile.scan.values.tolist() == ["a", "b"]
    np.testing.assert_allclose(profile.error, [SEM, 2 * SEM])


@pytest.mark.parametrize(
    "names", ["Pos1,Pos2", "Frame 1,Frame 2", "cell M,cell N", "GFP count,signal", "1 min,5 min"]
)
def test_a_scan_is_not_lost_for_its_name(read, names):
    profile = read(side_by_side(f"Distance (um),{names}", X, Y, Y[::-1]))
    np.testing.assert_array_equal(profile, [Y, Y[::-1]])


@pytest.mark.parametrize(
    "content",
    [
        *(side_by_side(header, X, Y, SEM) for header in ("", "0,1,2", "V1,V2,V3", "Filament 3")),
        side_by_side("# exported on Monday", X, Y, SEM).replace(",", " "),
        side_by_side("Distance Mean Intensity SEM", X, Y, SEM).replace(",", " "),
    ],
)
def test_columns_without_a_header_are_guessed_aloud_or_stated(read, content):
    with pytest.warns(mj.MotorjamWarning, match="read as position,intensity,intensity.*columns="):
        np.testing.assert_array_equal(read(content), [Y, SEM])
    stated = read(content, columns="position, mean, SEM")
    assert_is_the_profile(stated)
    np.testing.assert_array_equal(stated.error, SEM)
    assert_is_the_profile(read(content, columns=["position", "intensity", "skip"]))
    np.testing.assert_array_equal(read(content, columns="position,intensity,intensity"), [Y, SEM])


def test_stated_columns_replace_the_header(read):
    content = side_by_side("a,b,c,d", 1000 * np.array(X), Y, 4 * SEM, [16] * 5)
    profile = read(content, columns="position (nm),mean,SD,N")
    assert_is_the_profile(profile)
    np.testing.assert_array_equal(profile.error, SEM)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ("position,mean", "3 columns of numbers, but columns names 2"),
        ("position,mean,SME", "'SME' does not say"),
        ("skip,skip,skip", "must name an intensity"),
        ([0, 1, 2], "must be names"),
    ],
)
def test_stated_columns_are_checked(read, columns, message):
    with pytest.raises(mj.InputError, match=message):
        read(side_by_side("", X, Y, SEM), columns=columns)


def test_a_mean_and_its_members_are_not_both_read(read):
    columns = X, Y + SEM, Y - SEM, Y
    with pytest.warns(mj.MotorjamWarning, match="it is left out"):
        assert read(side_by_side("X,a,b,Average", *columns)).scan.values.tolist() == ["a", "b"]
    with pytest.warns(mj.MotorjamWarning, match="they are left out"):
        assert_is_the_profile(read(side_by_side("X,a,b,Mean,SEM", *columns, SEM)))


def test_positions_from_0_to_1_are_warned_of(read):
    with pytest.warns(mj.MotorjamWarning, match="if it is normalised"):
        read(table("Position,gray", x=np.linspace(0, 1, 5)))


SHORT = [9.5, 3, 7]
TWO_SCANS = {
    "padded": side_by_side("X0,a,X1,b", X, Y, [*X[:3], 0, 0], [*SHORT, 0, 0]),
    "position last": side_by_side("a,b,Distance (um)", Y, [*SHORT, "", ""], X),
    "each position last": side_by_side("a,X0,b,X1", Y, X, [*SHORT, "", ""], [*X[:3], "", ""]),
    "no positions": side_by_side("a,b", Y, [*SHORT, "", ""]).replace("\n", "\n\n"),
    "long": side_by_side("Cell,X,Y", "aaaaabbb", X + X[:3], Y + SHORT),
    "long, named once": side_by_side(
        "Cell,X,Y", ["a", *[""] * 4, "b", "", ""], X + X[:3], Y + SHORT
    ),
    "long, with lengths": side_by_side(
        "Cell,MT length (um),X,Y", "aaaaabbb", "44444222", X + X[:3], Y + SHORT
    ),
    "long, numbered": side_by_side(",X,Y,ID", range(8), X + X[:3], Y + SHORT, "11111222"),
}


@pytest.mark.parametrize("form", TWO_SCANS)
def test_every_layout_gives_the_same_scans(read, form):
    profile = read(TWO_SCANS[form], pixel_size="65 nm")
    assert profile.scan.values.tolist() == (["1", "2"] if "numbered" in form else ["a", "b"])
    np.testing.assert_allclose(profile.position, X)
    np.testing.assert_array_equal(profile, [Y, [*SHORT, np.nan, np.nan]])


def test_zeros_at_the_end_are_never_data_in_silence(read):
    with pytest.warns(mj.MotorjamWarning, match="'b', from line 5, are left out"):
        padded = read(side_by_side("X,a,b", X, Y, [*SHORT, 0, 0]))
    np.testing.assert_array_equal(padded[1], [*SHORT, np.nan, np.nan])
    with pytest.warns(mj.MotorjamWarning, match="are kept"):
        assert read(table(y=[4, -1, 7, 0, 0])).values.tolist() == [4, -1, 7, 0, 0]
    assert read(table(x=[-0.4, -0.3, -0.2, -0.1, 0])).position[-1] == 0


@pytest.mark.parametrize("delimiter", ", ")
def test_cells_are_counted_before_any_is_built(read, monkeypatch, delimiter):
    monkeypatch.setattr(cells, "MAX_CELLS", 11)
    monkeypatch.delattr(tables, "tidy")
    with pytest.raises(mj.InputError, match="limit of 11 cells"):
        read(table().replace(",", delimiter))


def test_a_workbook(tmp_path, monkeypatch):
    book, path = openpyxl.Workbook(), tmp_path / "profile.xlsx"
    rows = [["Filament 3"], [], [None, "Distance_(µm)", "Gray_Value"]]
    rows += [[None, x, str(y)] for x, y in zip(X, Y, strict=True)]
    for row in rows:
        book.active.append(row)
    book.create_sheet("notes").append(["imaged on Monday"])
    book.save(path)
    assert_is_the_profile(mj.read_profile(path))

    book.copy_worksheet(book.active)
    book.save(path)
    with pytest.raises(mj.InputError, match="several sheets"):
        mj.read_profile(path)

    monkeypatch.setattr(cells, "MAX_CELLS", 11)
    monkeypatch.delattr(openpyxl, "load_workbook")
    with pytest.raises(mj.InputError, match="limit of 11 cells"):
        mj.read_profile(path)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no rows of numbers"),
        ("X,Y\n", "no rows of numbers"),
        ("0,1\n0.1,2\n", "at least 3 rows"),
        (table(y=[1, 5, "#DIV/0!", 4, 2]), "line 4: '#DIV/0!' is not a number"),
        (table(y=["inf", 5, 3, 4, 2]), "line 2: 'inf' is not a number"),
        (table(y=[1, 5, "1e999", 4, 2]), "line 4.*too large"),
        (table(x=[0, 0.1, "", 0.3, 0.4]), "line 4"),
        (table() + table(""), "line 8.*side by side"),
        (table().replace(".", ","), "decimal commas"),
        ("X;Y\n0;1,204\n1;1,190\n2;2,500\n", "line 2.*decimal or may group thousands"),
        ("X;Y\n0;980\n1;1.190\n2;2.500\n", "line 3.*decimal or may group thousands"),
        ("X;Y\n0,1;5.5\n0,2;7\n0,3;2\n", "one decimal mark"),
        (table("X,Y", x=[0, 65, 130, 195, 260]), "no unit.*name the unit"),
        (table("Distance_(inches),Gray_Value"), "not calibrated"),
        (table("Time_(s),Mean"), "does not hold positions"),
        (table("Wavelength (nm),Mean"), "does not hold positions"),
        (table("Voltage (V),Mean"), "does not hold positions"),
        (table("X (s),Y"), "does not hold positions"),
        (table("Normalized length (0-1),Intensity"), "normalised positions"),
        (table("Position (%),Intensity"), "normalised positions"),
        (side_by_side(" ,Area,Mean,StdDev", range(1, 6), SEM, Y, SEM), "'Area'.*Measure"),
        (table("X,Mean ± SEM", "{},{} ± 3"), "a column each"),
        (table("X,Mean,SEM", "{},{},-3"), "line 2: 'SEM' is negative"),
        (table("X,Mean,2*SEM", "{},{},3"), "multiple or a share"),
        (side_by_side("X,WT,", X, Y, SEM), "after 'WT' has no name"),
        (side_by_side("X,WT,WT,WT", X, Y, SEM, [9] * 5), "after 'WT' has no name"),
        (table("Normalized distance (um/um),Y"), "normalised positions"),
        ("Y\n7\n# dim\n2\n9\n", "line 3: a comment may stand for a pixel"),
        (table("X,SEM"), "intensities are missing"),
        (table("X", "{}"), "intensities are missing"),
        (b"\xd0\xcf\x11\xe0", "save it as xlsx"),
        (b"PK\x03\x04 and no more", "not a readable xlsx"),
        (b"II*\x00" + bytes(range(256)), "not a text file"),
    ],
)
def test_what_cannot_be_read_names_its_cause(read, content, message):
    with pytest.raises(mj.InputError, match=message):
        read(content)


def test_a_pixel_size_must_agree_with_the_calibration(read):
    assert_is_the_profile(read(table(), pixel_size="65 nm"))
    with pytest.raises(mj.InputError, match=r"step of 0\.065 µm, but pixel_size is 0\.1"):
        read(table(), pixel_size="0.1 um")


@pytest.mark.filterwarnings("ignore::motorjam.MotorjamWarning")
@given(st.integers(0, len(table())), st.text('0123456789.,;- \t\n"#eXµ', max_size=4))
def test_a_damaged_table_is_read_or_refused(tmp_path_factory, place, damage):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_bytes((table()[:place] + damage + table()[place:]).encode())
    try:
        profile = mj.read_profile(path)
    except mj.InputError as error:
        assert str(path) in str(error)
    else:
        assert np.isfinite(profile.position).all()
        assert np.isin(Y, profile).sum() >= len(Y) - 1
