"""The physics that each exact kernel is held to."""

import numpy as np

from farms import PRESETS, TALL, V80, rose

UTM = np.array([423_974.0, 6_151_447.0])
N = 27
MIXED = {
    "turbine": [V80, TALL],
    "settings": {"layout": {"x": [0] * N, "y": [0] * N, "type": [index % 3 // 2 for index in range(N)]}},
}
SHEARED = rose(height=100, shear={"roughness": 0.05}, air_density=1.1)
CASES = {preset: {"wake": preset} for preset in PRESETS} | {
    "largest, hub": {"wake": {"deficit": "jensen", "superposition": "largest", "decay_per_turbulence": 0.3}},
    "linear, waked, grid": {
        "wake": {"deficit": "larsen", "superposition": "linear", "reference": "waked", "rotor": "grid"}
    },
    "two types, log law": {"wake": "jensen", "wind": SHEARED, **MIXED},
    "two types, mirrored": {"wake": "turbopark", "wind": rose(height=90, shear={"exponent": 0.14}), **MIXED},
    "two types, all pairs": {"wake": "iea37", "wind": SHEARED, **MIXED},
    "two types, mesh": {"wake": "park", "wind": rose(height=80, shear={"exponent": 0.11}), **MIXED},
    "two types, expanded": {"wake": {"preset": "jensen", "roughness": 0.3, "expanded": True}, **MIXED},
    "turbulence by bin": {
        "wake": "niayifar",
        "wind": rose(turbulence_intensity=np.linspace(0.04, 0.15, 9).reshape(3, 3)),
    },
}
