"""True north on a map."""

import numpy as np

from jaxfarm.keys import fault


def north_on_the_map(crs: str, point: np.ndarray) -> float:
    """The bearing of true north at a point, in degrees clockwise from the map's north."""
    import pyproj

    try:
        system = pyproj.CRS(crs)
        if system.geodetic_crs is None or not system.is_projected:
            return 0.0
        to_map = pyproj.Transformer.from_crs(system.geodetic_crs, system, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise fault("site.crs", f"'{crs[:40]}' is no known system of coordinates") from None
    longitude, latitude = to_map.transform(point[0], point[1], direction="INVERSE")
    east, north = np.diff(to_map.transform([longitude] * 2, [latitude - 1e-4, latitude + 1e-4])).ravel()
    return float(np.degrees(np.arctan2(east, north))) if np.isfinite([east, north]).all() else 0.0
