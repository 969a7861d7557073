import warnings

import pytest

import hetpart_core as hp

GIB = 2**30


def topology(inside, after="", attributes=""):
    return f'<topology><object type="Machine" {attributes}>{inside}</object>{after}</topology>'


def core(cpuset):
    return f'<object type="Core" cpuset="{cpuset}"><object type="PU" cpuset="{cpuset}"/></object>'


def test_cores_of_each_kind_and_gpus_become_pus(samples):
    with pytest.warns(hp.HetpartWarning, match="speed 0.5 for E-core .*speed 16 for Sample GPU"):
        machine = hp.read_machine(samples / "hwloc.xml")
    assert machine.names == ("P-core", "E-core", "E-core", "Sample GPU")
    assert machine.speed.tolist() == [1, 0.5, 0.5, 16]
    assert (machine.memory / GIB).tolist() == [4, 2, 2, 4]
    assert machine.hosts == ("box1",) * 4


def test_like_cores_of_one_host_need_no_warning(read):
    with warnings.catch_warnings(action="error"):
        assert read(topology(core("0x1") + core("0x2"), attributes='local_memory="8"')).speed.tolist() == [
            1,
            1,
        ]


def test_memory_that_is_not_stated_is_not_unlimited_in_silence(read):
    for text in (topology(core("0x1")), "host slots=2"):
        with pytest.warns(hp.HetpartWarning, match="memory unlimited"):
            read(text)


@pytest.mark.parametrize(("allowed", "memory"), [("0x3", [4, 4, 4]), ("0x1", [1, 1, 1])])
def test_a_package_without_memory_shares_that_of_the_others(read, allowed, memory):
    numa = '<object type="NUMANode" nodeset="{}" local_memory="{}"/>'
    inside = [numa.format("0x1", 3) + core("0x1"), core("0x2"), numa.format("0x2", 9) + core("0x4")]
    packages = "".join(f'<object type="Package">{own}</object>' for own in inside)
    assert read(topology(packages, attributes=f'allowed_nodeset="{allowed}"')).memory.tolist() == memory


def test_hwloc_1_has_numa_nodes_above_its_sockets(read):
    domain = '<object type="NUMANode" local_memory="{}"><object type="Socket">{}</object></object>'
    machine = read(topology(domain.format(GIB, core("0x1")) + domain.format(2 * GIB, core("0x2"))))
    assert machine.memory.tolist() == [GIB, 2 * GIB]


def test_kinds_without_clock_rates_go_by_rank_and_cpusets_may_be_wide(read):
    kinds = '<cpukind cpuset="0x1,,0x0" forced_efficiency="1"/><cpukind cpuset="0x1" forced_efficiency="0"/>'
    assert read(topology(core("0x1") + core("0x00000001,,0x0"), kinds)).speed.tolist() == [0.5, 1]


def test_memory_above_numa_domains_that_have_their_own_is_not_lost(read):
    def domain(kind, size, inside):
        return f'<object type="{kind}"><object type="NUMANode" local_memory="{size * GIB}"/>{inside}</object>'

    groups = domain("Group", 1, core("0x1")) + domain("Group", 1, core("0x2"))
    assert read(topology(domain("Package", 8, groups))).memory.tolist() == [5 * GIB] * 2


def test_cores_that_the_job_may_not_use_are_left_out(read):
    assert read(topology(core("0x1") + core("0x2"), attributes='allowed_cpuset="0x2"')).k == 1


def test_a_gpu_of_unknown_memory_never_gets_the_hosts(read):
    device = '<object type="PCIDev" pci_type="0302 [10de:0000]"/>'
    memory = f'<object type="NUMANode" local_memory="{512 * GIB}"/>'
    with pytest.warns(hp.HetpartWarning, match="memory 16 GiB for gpu"):
        assert read(topology(memory + core("0x1") + device)).memory.tolist() == [512 * GIB, 16 * GIB]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<!DOCTYPE topology [<!ENTITY a "b">]><topology>&a;</topology>', "entities"),
        ("<topology>\n<object>\n</topology>", "line 3: the XML is broken"),
        ("<VTKFile/>", "no hwloc topology"),
        (topology(""), "there are no PUs"),
        (topology(core("0xZ")), "is no cpuset"),
    ],
)
def test_other_xml_is_refused(read, text, message):
    with pytest.raises(hp.InputError, match=message):
        read(text)


def test_a_numa_node_without_cores_gives_them_no_memory(read):
    nodes = [("0x1", 8, core("0x1")), ("0x0", 4, "")]
    inside = "".join(
        f'<object type="NUMANode" cpuset="{a}" local_memory="{b}">{c}</object>' for a, b, c in nodes
    )
    assert read(topology(inside)).memory.tolist() == [8]
