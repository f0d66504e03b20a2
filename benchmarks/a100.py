"""What XLA makes of a function for an NVIDIA A100, found with no GPU. These are counts, and not times."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from importlib.util import find_spec
from typing import Any

import jax
from jax.experimental import topologies

TARGET = """
gpu_device_info {
  threads_per_block_limit: 1024  threads_per_warp: 32  threads_per_core_limit: 2048
  shared_memory_per_block: 49152  shared_memory_per_block_optin: 166912  shared_memory_per_core: 167936
  core_count: 108  fpus_per_core: 64  clock_rate_ghz: 1.41
  block_dim_limit_x: 2147483647  block_dim_limit_y: 65535  block_dim_limit_z: 65535
  memory_bandwidth: 1935000000000  l2_cache_size: 41943040  device_memory_size: 79050250240
  registers_per_core_limit: 65536  registers_per_block_limit: 65536
  cuda_compute_capability { major: 8 }
}
platform_name: "CUDA"
dnn_version_info { major: 9 minor: 8 }
device_description_str: "A100 80GB"
"""
LAUNCHED = {"fusion", "custom-call", "sort", "scatter", "copy", "copy-start"}
OPEN_TRIPS = 10
"""Assumed for a loop whose length depends on the data."""


def has_compiler() -> bool:
    return all(map(find_spec, ("jax_cuda12_plugin", "nvidia"))) and find_spec("nvidia.cuda_nvcc") is not None


def compiled(function: Callable[..., Any], *arguments: Any) -> "Program":
    """The arguments are pytrees, of which only the shapes matter."""
    device = topologies.get_topology_desc("a100", "cuda", target_config=TARGET, topology="1x1x1").devices[0]
    where = jax.sharding.SingleDeviceSharding(device)
    shapes = jax.tree.map(lambda each: jax.ShapeDtypeStruct(each.shape, each.dtype, sharding=where), arguments)
    return Program(jax.jit(function).lower(*shapes).compile())


class Program:
    """A compiled program, read from its HLO."""

    def __init__(self, executable: Any) -> None:
        text, memory = executable.as_text(), executable.memory_analysis()
        self.bodies = dict(re.findall(r"^(?:ENTRY )?%?([\w.\-]+) \(.*?\{\n(.*?)^\}", text, re.M | re.S))
        self.entry = re.findall(r"^ENTRY %?([\w.\-]+)", text, re.M)[0]
        self.megabytes = (memory.temp_size_in_bytes + memory.argument_size_in_bytes + memory.output_size_in_bytes) / 1e6

    def counts(self, name: str | None = None) -> Counter[str]:
        """The host ``waits`` at each test of an open loop and at each branch, of which the longer is taken."""
        total: Counter[str] = Counter()
        for operation, line in self._operations(name or self.entry):
            inner = [self.counts(each) for each in _called(line)] if operation not in LAUNCHED else []
            total["launches"] += operation in LAUNCHED
            if operation == "while":
                trips = _known_trips(line)
                total.update({key: (trips or OPEN_TRIPS) * count for key, count in inner[0].items()})
                total["waits"] += 0 if trips else OPEN_TRIPS + 1
            elif operation in ("conditional", "call"):
                total.update(max(inner, key=lambda each: each["launches"]))
                total["waits"] += operation == "conditional"
        return total

    def loops(self, name: str | None = None) -> Iterator[tuple[int | None, str]]:
        """Each loop's trips, if they are known, and its body. A loop comes before those within it."""
        for operation, line in self._operations(name or self.entry):
            for called in _called(line) if operation not in LAUNCHED else []:
                if operation == "while":
                    yield _known_trips(line), called
                yield from self.loops(called)

    def unordered_sums(self) -> list[str]:
        """The scatters that add floats at indices which may repeat."""
        return [
            line
            for name in self.bodies
            for operation, line in self._operations(name)
            if operation == "scatter"
            and re.search(r" = \(?[fc]\d", line)
            and "unique_indices=true" not in line
            and " add(" in self.bodies[_called(line)[0]]
        ]

    def _operations(self, name: str) -> list[tuple[str, str]]:
        lines = self.bodies[name].splitlines()
        return [(found[1], line) for line in lines if (found := re.search(r" = .*? ([a-z\-]+)\(", line))]


def _called(line: str) -> list[str]:
    lists = re.findall(r"(?:body|to_apply|true_computation|false_computation|branch_computations)=(\{.*?\}|\S+)", line)
    return re.findall(r"[\w.\-]+", " ".join(lists))


def _known_trips(line: str) -> int | None:
    found = re.search(r'"known_trip_count":\{"n":"(\d+)"', line)
    return int(found[1]) if found else None
