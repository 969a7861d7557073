import warnings

import pytest
from file_samples import load

import hetpart_core as hp

ROADS = [("Oslo", "Bonn", 1500), ("Bonn", "Köln", 2.5), ("Köln", "Oslo", 3), ("Oslo", "Rome", 4)]
NUMBERED = [(1, 2, 1500), (2, 3, 2.5), (3, 1, 3), (1, 4, 4)]
EXPECTED = [[0, 1500, 3, 4], [1500, 0, 2.5, 0], [3, 2.5, 0, 0], [4, 0, 0, 0]]


def table(edges, line="{u},{v},{w}", head="", spell=str):
    return head + "".join(
        line.format(u=u, v=v, w=spell(w), i=i) + "\n" for i, (u, v, w) in enumerate(edges, 1)
    )


def german(weight):
    return f"{weight:,}".translate(str.maketrans(",.", ".,"))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("edges", [ROADS, NUMBERED], ids=["named", "numbered"])
@pytest.mark.parametrize(
    "form",
    [
        {},
        {"head": "Von,Nach,Weight\n"},
        {"head": "protein1,protein2,count\n"},
        {"head": "weight,gene1,gene2\n", "line": "{w},{u},{v}"},
        {"head": "Von,Weight,Nach\n", "line": "{u},{w},{v}"},
        {"head": "Roads of Europe\nExported 2024-01-01\n\nsource,target,weight\n"},
        {"head": '"Roads, all",,\n,,\nFrom,To,Length (km)\n'},
        {"head": "sep=;\nsource;target;weight\n", "line": "{u};{v};{w}", "spell": german},
        {"line": "{u} {v} {w}", "spell": german},
        {"line": '{u},{v},"{w}"', "spell": "{:,}".format},
        {"line": "{u}\t{v}\t{w}", "spell": lambda w: f"{w:,}".replace(",", "\xa0")},
        {"line": '"{u}" , "{v}" , "{w}",,'},
        {"head": ",source,target,weight\n", "line": "{i},{u},{v},{w}"},
        {"head": '"from" "to" "weight"\n', "line": '"{i}" {u} {v} {w}'},
        {"head": "Id,Weight,Type,Source,Target,Notes\n", "line": '{i},{w},Directed,{u},{v},"a, b\nc"'},
        {"head": "source,target,year,weight\n", "line": "{u},{v},2001,{w}"},
        {"head": "# weight source target\n", "line": "{w} {u} {v}"},
    ],
    ids=lambda form: repr(form.get("head", "") + form.get("line", "")),
)
def test_a_table_gives_one_graph_however_it_is_saved(tmp_path, edges, form):
    assert load(tmp_path, "a.csv", table(edges, **form)).to_scipy().toarray().tolist() == EXPECTED


@pytest.mark.parametrize(
    ("content", "n", "m", "warning"),
    [
        ("protein1,protein2\nA,B\nB,C\n", 3, 2, None),
        ("node1,node2\nnode2,node3\n", 3, 2, None),
        ("Gene,Disease\nA,B\nB,C\n", 3, 2, "taken as a header"),
        ("My roads\nStadt Ziel\nA B\nB C\n", 3, 2, "taken as a header"),
        ("a,b\nc,d\nd,e\nf,g\n", 7, 4, "taken as an edge"),
        ("from,to\nA,B\nfrom,to\nB,C\n", 3, 2, None),
        ("a,K\xf6ln\nKo\u0308ln,b\na,b\n", 3, 3, None),
        ("a,Bonn\nbonn,b\na,b\n", 4, 3, "'Bonn' and 'bonn'"),
        ("a,b\n#ai,#ml\nb,c\n", 3, 2, "taken as comments"),
        ("1 2 1 99\n2 3 1 99\n", 3, 2, "have no header"),
        ("from,to,score\n1,2,5\n2,3,6\n", 3, 2, "'score' is taken as the edge weight"),
        ("10.0.0.1 10.0.0.2\n10.0.0.2 10.0.0.3\n10.0.0.1 10.0.0.3\n", 3, 3, None),
    ],
)
def test_a_doubt_gets_a_warning(tmp_path, content, n, m, warning):
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        graph = load(tmp_path, "a.csv", content)
    assert (graph.n, graph.m) == (n, m)
    assert [warning in str(own.message) for own in heard] == [True] * bool(warning)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.csv", 'a,b,"1,000"\nb,c,2\n', "line 1: '1,000' could have a decimal mark or thousands"),
        ("a.csv", '1,2,7\n2,3,"1,000"\n', "line 2: '1,000' could have"),
        ("a.csv", "1;2;7\n2;3;1.000\n", "line 2: '1.000' could have"),
        ("a.csv", "from,to,weight\n1,2,1,000\n2,3,2,000\n", "line 2: expected two vertices"),
        ("a.csv", "1,2,5%\n2,3,6%\n", "line 1: '5%' is not a finite number"),
        ("a.csv", 'a,b\nb,"c\nc,d\nd,e\n', "line 2: a quote is not closed"),
        ("a.txt", "5 4\n1 2\n2 3\n1 4\n1 3\n2 4\n", "hmetis|could be"),
        ("a.edges", "5 4 1\n9 1 2\n9 2 3\n9 1 4\n9 1 3\n9 2 4\n", "hmetis"),
    ],
)
def test_what_is_ambiguous_is_refused(tmp_path, name, content, cause):
    with pytest.raises(hp.InputError, match=cause):
        load(tmp_path, name, content)


def test_a_header_of_paired_words_is_known_above_names_that_never_come_again(tmp_path):
    assert load(tmp_path, "a.csv", "gene1,gene2\nA,B\nC,D\n").n == 4


@pytest.mark.filterwarnings("error")
def test_a_stated_count_of_nodes_closes_the_gaps_in_their_numbers(tmp_path):
    assert load(tmp_path, "a.txt", "# Nodes: 3 Edges: 2\n# From To\n3 11\n11 25\n").n == 3


@pytest.mark.parametrize(
    ("first", "weight"), [("6 5", ""), ("5 4", ""), ("4 4 5", " 2")], ids=["n m", "m n", "n n m"]
)
def test_a_first_line_of_counts_is_no_edge(tmp_path, first, weight):
    edges = "".join(f"{edge}{weight}\n" for edge in ("0 1", "1 2", "2 3", "3 0", "0 2"))
    with pytest.raises(hp.InputError, match="an edge or the counts"):
        load(tmp_path, "a.edges", f"{first}\n{edges}")


@pytest.mark.parametrize("name", ["a.edges", "a.g", "a.grd", "a.k"])
def test_a_first_edge_may_bring_the_highest_vertex_under_any_extension(tmp_path, name):
    assert load(tmp_path, name, "4 3\n3 2\n2 1\n1 3\n" + "1 0\n" * (name != "a.edges")).m >= 4
