"""Our own algorithms keep the contract that plugin authors are held to."""

from hetpart_core.testing import contract

test_geo_km = contract("geoKM")
test_geo_ref = contract("geoRef")
test_hier_km = contract("hierKM")
test_fast = contract("fast")
test_auto = contract("auto")
test_strong = contract("strong")
