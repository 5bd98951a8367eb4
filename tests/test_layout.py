"""What keeps the package easy to find one's way in."""

from collections import Counter

import grimp
import networkx

from samples import ROOT

MODULES = [path for path in (ROOT / "wdnkit").rglob("*.py") if path.stem != "__init__"]


def test_two_modules_share_a_name_only_if_they_share_a_job():
    uses = Counter(path.stem for path in MODULES)
    assert {name for name, number in uses.items() if number > 1} == {"reader", "writer"}


def test_no_module_is_longer_than_400_lines():
    assert [path.name for path in MODULES if len(path.read_text(encoding="utf-8").splitlines()) > 400] == []


def test_no_imports_go_round_in_a_circle():
    imports = grimp.build_graph("wdnkit", exclude_type_checking_imports=True, cache_dir=None)
    graph = networkx.DiGraph({module: imports.find_modules_directly_imported_by(module) for module in imports.modules})
    assert [group for group in networkx.strongly_connected_components(graph) if len(group) > 1] == []
