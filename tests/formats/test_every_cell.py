"""Each cell of a model's tables takes effect, or is refused, or raises a notice."""

import pytest

import wdnkit

NODES = (
    "Node,Type,Elevation (m),Demand (L/s),Pattern,Status,Valve Type\nR,reservoir,60\nA,junction,10,2\nB,junction,10,1\n"
)
PIPES = "Pipe,Type,From,To,Length (m),Diameter (mm),C\nP1,,R,A,100,150,130\nP2,,A,B,100,150,130\n"
TANK = "Label,Elevation (m),Level (m),Max level (m),Area (Average){}\nT,50,2,5,{}"
VALVE = "Label,From,To,Diameter (mm),Valve Type,Setting (m),Status\nV,A,B,100,PRV,20,cv"


@pytest.fixture
def read(write, tmp_path):
    def read_tables(nodes="", pipes="", other=""):
        write(NODES + nodes, "model/nodes.csv")
        write(PIPES + pipes, "model/pipes.csv")
        if other:
            write(other, "model/other.csv")
        return wdnkit.read(tmp_path / "model")

    return read_tables


@pytest.mark.parametrize(
    ("tables", "said"),
    [
        ({"other": TANK.format(" (m2)", -20)}, r"other.csv:2: .*-20 is negative"),
        ({"other": TANK.format("", 20)}, r"other.csv:2: .*needs a unit of area"),
        ({"pipes": "P3,pump curve,A,B,100,150,130"}, r"pipes.csv:4: .*no kind of link"),
        ({"other": "Pattern,Multiplier\nday,1\nday,\nday,2"}, r"other.csv:3: .*a multiplier"),
        ({"nodes": "V,valve,10,,,closed"}, r"nodes.csv:5: valve V is closed"),
    ],
)
def test_what_cannot_be_meant_is_refused(read, tables, said):
    with pytest.raises(wdnkit.InputError, match=said):
        read(**tables)


@pytest.mark.parametrize(
    ("tables", "said"),
    [
        ({"other": VALVE}, "only a pipe can be a check valve"),
        ({"nodes": "C,junction,10,NaN"}, "so none is taken"),
        ({"nodes": "V,valve,10"}, "lets water pass freely"),
        ({"nodes": "R2,reservoir,60,5"}, '"Demand (L/s)" was left out'),
        ({"other": "Label,From,To,Curve,Power (kW)\nU,R,A,gone,5"}, "runs at constant power"),
        ({"other": "Section,Text\nSTATUS,P2 CLOSED"}, "is no setting"),
    ],
)
def test_what_has_no_effect_is_warned_of(read, tables, said):
    assert any(said in notice.message for notice in read(**tables).notices if notice.severity == "warning")


def test_a_pipe_of_type_cv_has_a_check_valve(read):
    assert read(pipes="P3,CV,A,B,100,150,130").pipes.check_valve.tolist() == [False, False, True]


def test_a_junction_without_demand_keeps_its_pattern(read):
    network = read(nodes="C,junction,10,0,DAY", other="Pattern,Multiplier\nday,1\nday,2")
    assert network.demands.set_index("node").pattern["C"] == "day"
