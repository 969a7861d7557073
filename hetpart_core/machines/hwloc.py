"""The XML that `lstopo` of hwloc 1, 2 or 3 writes: one PU for each core and each GPU."""

import math
import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from xml.etree.ElementTree import Element

from defusedxml import DefusedXmlException, ElementTree

from hetpart_core.errors import InputError
from hetpart_core.machines.description import Description, NodeGroup, PuGroup, merged_nodes, merged_pus
from hetpart_core.machines.fields import amount, at, quoted
from hetpart_core.machines.gpus import gpu

MAX_NESTING = 128  # caches and PCI bridges nest deeper than the nodes that are kept
SLOWER_KIND = 0.5

_CORE_NAMES = {"intelcore": "P-core", "intelatom": "E-core"}
_COMPUTE_DEVICE = re.compile(r"(cuda|nvml|rsmi|ze|opencl)[0-9]")
_COMPUTE_PCI_CLASSES = ("0302", "0380", "1200")  # 3D controller, other display controller, accelerator
_MODEL_KEYS = ("gpumodel", "levelzeromodel", "pcidevice")
_KIB_KEYS = (
    "cudaglobalmemorysize",
    "rsmivramsize",
    "levelzerohbmsize",
    "levelzeroddrsize",
    "levelzeromemorysize",
    "openclglobalmemorysize",
)
_NOT_MAIN_MEMORY = ("gpumemory", "nvm", "cxl-nvm", "spm")


@dataclass
class _Found:
    """What lies below a package or a NUMA domain."""

    cores: list[PuGroup] = field(default_factory=list)
    gpus: list[PuGroup] = field(default_factory=list)
    children: list[NodeGroup] = field(default_factory=list)
    spare: float = 0.0  # the memory of domains without cores


def parse_hwloc(text: str, path: Path) -> Description:
    try:
        topology = ElementTree.fromstring(text.lstrip())
    except DefusedXmlException:
        raise InputError("the XML declares entities, which are never expanded") from None
    except ElementTree.ParseError as error:
        with at(path, error.position[0]):
            raise InputError(f"the XML is broken: {str(error).partition(':')[0]}") from None
    top = topology.find("object")
    if topology.tag != "topology" or top is None:
        raise InputError("this XML is no hwloc topology; write one with 'lstopo machine.xml'")
    allowed = _cpuset(top.get("allowed_cpuset")) if "allowed_cpuset" in top.attrib else -1
    usable = _cpuset(top.get("allowed_nodeset", "0xf...f"))
    root = _with_memory(_Walk(_core_kinds(topology), allowed, usable).node(top, 0))
    host = (_infos(topology) | _infos(top)).get("hostname")
    return Description(replace(root, name="", hosts=(host,) if host else ()), "bytes")


@dataclass
class _Walk:
    kinds: list[tuple[int, PuGroup]]
    allowed: int
    usable: int  # the NUMA nodes that may be used

    def node(self, element: Element, depth: int) -> NodeGroup:
        found = _Found()
        self._collect(element, found, depth)
        name = "package" if _type(element) in ("package", "socket") else "numa"
        pus = merged_pus(found.cores + found.gpus)
        node = NodeGroup(
            name, pus=pus, children=merged_nodes(found.children), memory=_memory(element, self.usable)
        )
        if node.memory is None and _lacks_memory(node) and (pooled := _total(node) + found.spare):
            return replace(_pooled(node), memory=pooled)  # cores without memory take their neighbours'
        if node.memory is not None and not _lacks_memory(replace(node, memory=None)):
            return replace(_pooled(node), memory=_total(node))  # no core would get a share of the outer one
        return node

    def _collect(self, parent: Element, found: _Found, depth: int) -> None:
        if depth > MAX_NESTING:
            raise InputError(f"objects may nest {MAX_NESTING} deep at most")
        for element in parent.findall("object"):
            kind = _type(element)
            if kind in ("core", "pu"):  # a hardware thread counts only where hwloc knows no cores
                if threads := _cpuset(element.get("cpuset")) & self.allowed:
                    found.cores.append(self._core(threads))
            elif kind in ("pcidev", "osdev"):
                found.gpus += _gpus(element)
            elif kind in ("package", "socket") or _memory(element, -1) is not None:
                if (child := self.node(element, depth + 1)).k:
                    found.children.append(child)
                else:
                    found.spare += _total(child)
            else:
                self._collect(element, found, depth + 1)

    def _core(self, threads: int) -> PuGroup:
        plain = PuGroup("core", speed_assumed="hwloc gives no speeds")
        return next((core for cpuset, core in self.kinds if cpuset & threads), plain)


def _lacks_memory(node: NodeGroup) -> bool:
    return node.memory is None and (
        any(pus.memory is None for pus in node.pus) or any(map(_lacks_memory, node.children))
    )


def _total(node: NodeGroup) -> float:
    return (node.memory or 0.0) + sum(child.count * _total(child) for child in node.children)


def _pooled(node: NodeGroup) -> NodeGroup:
    return replace(node, memory=None, children=merged_nodes(list(map(_pooled, node.children))))


def _with_memory(node: NodeGroup) -> NodeGroup:
    """Marks the cores for which the file states no memory at all."""
    if node.memory is not None:
        return node
    ground = "the topology states none"
    pus = tuple(
        replace(own, memory=math.inf, memory_assumed=ground) if own.memory is None else own
        for own in node.pus
    )
    return replace(node, pus=pus, children=tuple(map(_with_memory, node.children)))


def _core_kinds(topology: Element) -> list[tuple[int, PuGroup]]:
    """Each kind's hardware threads and its core. The fastest kind has speed 1."""
    elements = topology.findall("cpukind")
    if len(elements) < 2:
        return []
    infos = [_infos(element) for element in elements]
    clocks = [amount(info.get("frequencymaxmhz", 0), "FrequencyMaxMHz") for info in infos]
    # hwloc lists kinds from the slowest to the fastest, unless it is told their ranks.
    ranks = [element.get("forced_efficiency", "") for element in elements]
    order = [amount(rank, "forced_efficiency") for rank in ranks] if all(map(str.isdigit, ranks)) else None
    order = order or list(range(len(elements)))
    kinds = []
    for index, (element, info) in enumerate(zip(elements, infos, strict=True)):
        if all(clocks):
            speed, ground = round(clocks[index] / max(clocks), 3), "from its top clock rate"
        else:
            speed, ground = 1.0 if order[index] == max(order) else SLOWER_KIND, "a guess"
        core_type = info.get("coretype") or info.get("darwincompatible") or f"core-kind{index}"
        name = _CORE_NAMES.get(core_type.lower(), core_type)
        kinds.append((_cpuset(element.get("cpuset")), PuGroup(name, speed=speed, speed_assumed=ground)))
    return kinds


def _gpus(element: Element) -> list[PuGroup]:
    """One GPU for a device, however many of CUDA, NVML and OpenCL list it."""
    handles = [
        _infos(handle)
        for handle in (element, *element.findall("object"))
        if _type(handle) == "osdev" and _COMPUTE_DEVICE.match(handle.get("name", ""))
    ]
    handles = [info for info in handles if info.get("opencldevicetype", "").lower() != "cpu"]
    if not handles and not element.get("pci_type", "").startswith(_COMPUTE_PCI_CLASSES):
        return []
    info = _infos(element)
    for handle in handles:
        info |= handle
    name = next((info[key] for key in _MODEL_KEYS if info.get(key)), "gpu")
    sizes = (amount(info[key].removesuffix("KiB"), "a GPU's memory") for key in _KIB_KEYS if key in info)
    return [gpu(name, memory=next((1024 * size for size in sizes if size), None))]


def _memory(element: Element, usable: int) -> float | None:
    """hwloc 1 states memory on an object above the cores; later versions attach NUMA nodes to one."""
    holders = [element]
    pending = element.findall("object")
    for child in pending:
        if _type(child) == "memcache":
            pending += child.findall("object")
        elif _type(child) == "numanode" and all(_type(below) == "misc" for below in child.findall("object")):
            holders.append(child)
    # hwloc 1 shows the memory of a GPU as a NUMA node without cores, and cannot mark it.
    holders = [own for own in holders if own.get("subtype") or _cpuset(own.get("cpuset", "0x1"))]
    sizes = (
        amount(holder.get("local_memory", 0), "local_memory")
        for holder in holders
        if holder.get("subtype", "").lower() not in _NOT_MAIN_MEMORY
        and (
            _type(holder) != "numanode" or usable == -1 or _cpuset(holder.get("nodeset", "0xf...f")) & usable
        )
    )
    return sum(sizes) or None


def _cpuset(text: str | None) -> int:
    """Words of 32 bits, the highest first. An empty word is 0, and `0xf...f` is endless ones."""
    if text is None:
        raise InputError("a core has no cpuset")
    endless = text.startswith("0xf...f")
    words = text.split(",")[endless:]
    if not all(re.fullmatch(r"(0[xX])?[0-9a-fA-F]{0,8}", word) for word in words):
        raise InputError(f"{quoted(text)} is no cpuset")
    bits = int("0" + "".join(word.lower().removeprefix("0x").zfill(8) for word in words), 16)
    return bits | (-1 << 32 * len(words)) if endless else bits


def _type(element: Element) -> str:
    return element.get("type", "").lower()


def _infos(element: Element) -> dict[str, str]:
    return {info.get("name", "").lower(): info.get("value", "").strip() for info in element.findall("info")}
