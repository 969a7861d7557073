<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE topology SYSTEM "hwloc2.dtd">
<topology version="2.0">
  <object type="Machine" cpuset="0x0000000f" allowed_cpuset="0x0000000f">
    <info name="HostName" value="box1"/>
    <object type="Package" cpuset="0x0000000f">
      <object type="NUMANode" local_memory="8589934592"/>
      <object type="NUMANode" subtype="GPUMemory" local_memory="4294967296"/>
      <object type="L2Cache" cpuset="0x00000003">
        <object type="Core" cpuset="0x00000003">
          <object type="PU" cpuset="0x00000001"/>
          <object type="PU" cpuset="0x00000002"/>
        </object>
      </object>
      <object type="Core" cpuset="0x00000004"><object type="PU" cpuset="0x00000004"/></object>
      <object type="Core" cpuset="0x00000008"><object type="PU" cpuset="0x00000008"/></object>
      <object type="Bridge">
        <object type="PCIDev" pci_type="0302 [10de:0000] [10de:0000] a1">
          <object type="OSDev" name="cuda0" subtype="CUDA" osdev_type="5">
            <info name="GPUModel" value="Sample GPU"/>
            <info name="CUDAGlobalMemorySize" value="4194304"/>
          </object>
          <object type="OSDev" name="nvml0" subtype="NVML" osdev_type="1"/>
          <object type="OSDev" name="opencl0d0" subtype="OpenCL" osdev_type="5"/>
        </object>
        <object type="PCIDev" pci_type="0300 [1a03:2000] [1a03:2000] 41">
          <object type="OSDev" name="card0" osdev_type="1"/>
        </object>
      </object>
    </object>
  </object>
  <cpukind cpuset="0x0000000c"><info name="FrequencyMaxMHz" value="2000"/><info name="CoreType" value="IntelAtom"/></cpukind>
  <cpukind cpuset="0x00000003"><info name="FrequencyMaxMHz" value="4000"/><info name="CoreType" value="IntelCore"/></cpukind>
</topology>
