"""How tables spell the units of wind."""

DEGREES = dict.fromkeys(("", "deg", "degree", "degrees", "°", "º", "°n", "degn", "deg true", "degrees true"), 1.0)
METRES_A_SECOND = (
    dict.fromkeys(("", "m/s", "m_s", "ms", "mps", "m s-1", "ms-1", "m s**-1", "m/sec"), 1.0)
    | dict.fromkeys(("metres/second", "meters/second"), 1.0)
    | dict.fromkeys(("knots", "knot", "kn", "kt", "kts"), 1852 / 3600)
    | dict.fromkeys(("km/h", "kmh", "kph"), 1 / 3.6)
    | {"mph": 0.44704, "ft/s": 0.3048}
)
FRACTION = {"": 1.0, "%": 0.01, "pct": 0.01}
COMPASS = {
    name: 22.5 * index
    for index, name in enumerate("n nne ne ene e ese se sse s ssw sw wsw w wnw nw nnw".split())  # noqa: SIM905
}
SPEED = ("windspeed", "windspeeds", "speed", "ws", "wspd")
DIRECTION = ("winddirection", "winddirections", "direction", "wd", "wdir", "dir")
