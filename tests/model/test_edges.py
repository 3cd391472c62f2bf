"""Graphs and tables of edges, as networks."""

import networkx as nx
import pandas as pd
import pytest
import xarray as xr

import motorjam as mj

MODEL = mj.Model(Omega_A_inf=0.3, Omega_D=0.2, alpha_inf=0.4, beta=0.6)
FORK = [
    mj.Filament(start="soma", end="fork", name="trunk"),
    mj.Filament(start="fork", end="left", weight=3, name="left"),
    mj.Filament(0.5, start="fork", end="right", name="right"),
]
CLEAN = (
    "start,end,length,weight,name\nsoma,fork,1,,trunk\nfork,left,1,3,left\nfork,right,0.5,,right\n"
)


def graph(kind=nx.DiGraph):
    def data(filament):
        return {k: v for k, v in filament.table().items() if k not in ("start", "end")}

    return kind([(filament.start, filament.end, data(filament)) for filament in FORK])


def assert_is_the_fork(given):
    xr.testing.assert_identical(mj.solve(MODEL, filaments=given), mj.solve(MODEL, filaments=FORK))


def test_results_carry_the_names():
    for result in mj.solve(MODEL, filaments=FORK), mj.simulate(MODEL, sites=10, filaments=FORK):
        assert result.junction.values.tolist() == ["fork"]
        assert result.mean_density.sel(filament_name="right") == result.mean_density[2]


def test_junctions_come_in_order_of_first_appearance():
    ring = [mj.Filament(start=2, end=0), mj.Filament(start=1, end=2), mj.Filament(start=0, end=1)]
    assert mj.solve(MODEL, filaments=ring).junction.values.tolist() == ["2", "0", "1"]


@pytest.mark.parametrize("given", [graph(), graph(nx.MultiDiGraph), nx.to_pandas_edgelist(graph())])
def test_a_graph_or_a_data_frame_is_a_network(given):
    assert_is_the_fork(given)


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN.encode(),
        CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.replace(",", ";").replace("0.5", "0,5").encode(),
        CLEAN.replace("start,end", "Source,Target").encode(),
        f"My dendrite\n\n{CLEAN},,,,\n".encode(),
        nx.to_pandas_edgelist(graph()).to_csv().encode(),
        "\n".join(nx.generate_edgelist(graph())).encode(),
    ],
)
def test_a_table_as_people_save_it(saved, tmp_path):
    (path := tmp_path / "edges.csv").write_bytes(saved)
    assert_is_the_fork(path)


def test_a_workbook(tmp_path):
    nx.to_pandas_edgelist(graph()).to_excel(tmp_path / "edges.xlsx", index=False)
    assert_is_the_fork(tmp_path / "edges.xlsx")


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (CLEAN.replace("0.5", "-1"), "line 4: length"),
        (CLEAN.replace("0.5", "long"), "line 4: length"),
        (CLEAN.replace("name", "length"), "'length' stands twice"),
        (CLEAN + "a,b,1,1,c,d\n", "line 5 has more cells"),
        ("Source,Target,Type\na,b,Undirected\n", "undirected"),
        (CLEAN + ",,2.5,3,all\n", "line 5 is no edge"),
        (CLEAN + "Total,,2.5,3,\n", "line 5 is no edge"),
        ("a b 2\nb c 3\n", "put a header above"),
        ("start,end\n", "no edge below"),
        ("start,end\n" + "a,b\n" * 100_001, "limit of 100,000 edges"),
    ],
    ids=range(10),
)
def test_a_bad_table_names_its_fault(text, said, tmp_path):
    (path := tmp_path / "edges.csv").write_text(text)
    with pytest.raises(mj.InputError, match=said):
        mj.solve(MODEL, filaments=path)


def test_numbers_under_another_heading_are_not_dropped_in_silence():
    with pytest.warns(mj.MotorjamWarning, match="'lenght' are ignored"):
        mj.solve(MODEL, filaments=pd.DataFrame({"start": ["a"], "end": ["a"], "lenght": [2]}))


@pytest.mark.parametrize(
    ("model", "options", "said"),
    [
        ({}, {"filaments": graph(nx.Graph)}, "undirected graph"),
        ({}, {"filaments": nx.path_graph(100_002, nx.DiGraph)}, "number of edges"),
        ({"back": 0.1}, {"filaments": FORK}, "junctions with back"),
        ({"footprint": 2}, {"filaments": FORK}, "junctions with footprint"),
        ({"back": 0.1}, {"tip": mj.Tip(0.1, 50)}, "a tip with back"),
    ],
)
@pytest.mark.parametrize("verb", [mj.solve, mj.simulate])
def test_what_is_not_defined_is_refused_by_name(verb, model, options, said):
    with pytest.raises(mj.InputError, match=said):
        verb(mj.Model(**vars(MODEL) | model), **options)


@pytest.mark.parametrize(
    ("first", "said"),
    [
        ({"weight": 2}, "weight of filament 0 has no effect"),
        ({"beta": 2}, "beta of filament 0 has no effect, since it ends at a junction"),
        ({"start": "x", "alpha_inf": 2}, "alpha_inf of filament 0 has no effect"),
    ],
)
def test_a_keyword_that_can_have_no_effect_warns(first, said):
    with pytest.warns(mj.MotorjamWarning, match=said):
        mj.solve(MODEL, filaments=[mj.Filament(end="x", **first), mj.Filament(start="x")])
