from hetpart_core.testing import contract

test_contract = contract("stripes")
