"""The physics: turbines, wind and wakes, joined into what the kernels solve."""
