"""JAX's settings for a command: device, compilation cache, cores and hosts. The library itself changes none."""

import os
import platform
import re
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

from jaxfarm.cli import slurm
from jaxfarm.errors import InputError, suggestion

DEVICES = "cpu", "gpu", "cuda", "tpu"
CACHE_BYTES = 1 << 30
HEARTBEAT_SECONDS = 20
JOINING_SECONDS = 120


def cache_folder() -> Path | None:
    """JAXFARM_CACHE, or the user's cache folder; None if it is ``off``."""
    chosen = os.environ.get("JAXFARM_CACHE")
    if chosen is not None:
        return None if chosen.lower() in ("off", "") else Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "jaxfarm")


def prepare(options: dict[str, Any], on_all_cores: bool = False) -> None:
    import jax

    from jaxfarm_kernels.fusion import cores

    device = options.get("device")
    if device is not None and device not in DEVICES:
        raise InputError(f"--device: '{device}' is not known; {suggestion(device, DEVICES)}")
    if device == "cpu":  # JAX otherwise starts every backend that is installed, and fails with any of them
        jax.config.update("jax_platforms", "cpu")
    simulated = "host_platform_device_count" in os.environ.get("XLA_FLAGS", "") or "JAX_NUM_CPU_DEVICES" in os.environ
    if on_all_cores and not simulated:
        with suppress(RuntimeError):  # JAX may be running already, inside a caller's program
            jax.config.update("jax_num_cpu_devices", cores())
    _join_hosts(options)
    if not jax.distributed.is_initialized():  # in JAX 0.12, hosts wait for ever in a program that came from a cache
        _use_cache()
    if device is not None:
        found = ", ".join(sorted({each.platform for each in jax.devices()}))  # a backend that cannot start fails here
        try:
            jax.config.update("jax_default_device", jax.local_devices(backend=device)[0])
        except RuntimeError:
            hint = "; an NVIDIA GPU needs jaxfarm's cuda extra" if device in ("gpu", "cuda") else ""
            raise InputError(f"--device {device}: JAX finds no such device here, only {found}{hint}") from None


def _use_cache() -> None:
    import jax

    from jaxfarm.cli.cache_repair import keep_mended

    folder = cache_folder()
    if folder is None or jax.config.values["jax_compilation_cache_dir"]:
        return
    try:
        folder.mkdir(parents=True, exist_ok=True, mode=0o700)
    except OSError:
        return  # a read-only home costs only the compilation
    jax.config.update("jax_compilation_cache_dir", str(folder))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.1)
    jax.config.update("jax_compilation_cache_max_size", CACHE_BYTES)
    keep_mended(folder)


def _join_hosts(given: dict[str, Any]) -> None:
    import jax

    coordinator, processes, process_id = (given.get(name) for name in ("coordinator", "processes", "process_id"))
    options: dict[str, Any] = {
        "heartbeat_timeout_seconds": HEARTBEAT_SECONDS,
        "initialization_timeout": JOINING_SECONDS,
    }
    if (coordinator, processes, process_id) == (None, None, None):
        takes_hosts = "coordinator" in given  # only some commands can run on several hosts
        if not (takes_hosts and slurm.in_slurm_step() and slurm.tasks_share_a_run(given)):
            return
        options["cluster_detection_method"] = "slurm"
    elif coordinator is None or processes is None or process_id is None:
        raise InputError("--coordinator, --processes and --process-id go together")
    elif not re.fullmatch(r".+:\d{1,5}", coordinator) or not 0 <= process_id < processes:
        raise InputError("--coordinator must be HOST:PORT, and --process-id from 0 to one less than --processes")
    else:
        options |= {"coordinator_address": coordinator, "num_processes": processes, "process_id": process_id}
        if coordinator.startswith(("127.", "localhost:", "[::1]")):
            options["coordinator_bind_address"] = coordinator
    if "JAX_LOCAL_DEVICE_IDS" not in os.environ:
        options["local_device_ids"] = slurm.own_gpus()
    # JAX's own SIGTERM handler would take the place of ours, which saves first.
    jax.config.update("jax_enable_preemption_service", False)
    jax.distributed.initialize(**options)
    if coordinator is None:
        slurm.leave_roll_call(given)


def describe() -> dict[str, Any]:
    import jax

    from jaxfarm_kernels.fusion import cores

    packages = "jaxfarm", "jax", "jaxlib", "numpy", "scipy", "optax", "xarray"
    return {
        "versions": {"python": platform.python_version()} | {name: version(name) for name in packages},
        "devices": [f"{each.platform} {each.id}: {each.device_kind}" for each in jax.devices()],
        "cores": cores(),
        "cache": str(cache_folder() or "off"),
    }
