"""The paper's systems and the figures that it prints for them (Chin, Baker and Hug, 2021)."""

from math import nan

PRIVACY_PRICES = (0, 5, 10)
LARGE_TANK_L = 255

SYSTEMS = {
    "battery": {"devices": "battery", "switching": "continuous"},
    "step tank": {"devices": "tank", "switching": "step"},
    "continuous tank": {"devices": "tank", "switching": "continuous"},
    "step tank and heater": {"devices": "tank,heater", "switching": "step"},
}
LARGE_TANK = f"step tank of {LARGE_TANK_L} L"

ROWS = [(system, ignore_cost) for system in SYSTEMS for ignore_cost in (False, True)]
"""The order of the rows below."""

# IID and Markov MI, in bits, at each price of privacy.
LEAKAGE = {
    "23618": (  # Table III
        (0.565, 0.709, 0.286, 0.678, 0.287, 0.653),
        (nan, nan, 0.149, 0.672, 0.154, 0.671),
        (0.656, 0.859, 0.655, 0.837, 0.647, 0.825),
        (0.657, 0.831, 0.633, 0.817, 0.633, 0.817),
        (0.791, 0.941, 0.693, 0.870, 0.679, 0.864),
        (0.813, 0.915, 0.628, 0.821, 0.628, 0.824),
        (0.367, 1.062, 0.362, 1.066, 0.362, 1.080),
        (0.136, 0.788, 0.326, 1.214, 0.326, 1.208),
    ),
    "21355": (  # Table IV
        (0.287, 0.515, 0.223, 0.555, 0.232, 0.539),
        (nan, nan, 0.140, 0.564, 0.140, 0.523),
        (0.530, 0.771, 0.517, 0.766, 0.519, 0.763),
        (0.528, 0.753, 0.496, 0.738, 0.496, 0.738),
        (0.686, 0.876, 0.583, 0.807, 0.563, 0.802),
        (0.710, 0.844, 0.513, 0.792, 0.514, 0.792),
        (0.269, 0.989, 0.266, 0.988, 0.266, 0.997),
        (0.120, 0.778, 0.271, 1.070, 0.264, 1.094),
    ),
}

# Table V, for house 23618: the bill against the system's basis, which ignores cost at μ = 0.
BILL_CHANGE_PERCENT = (
    (-14.96, -14.98, -15.00),
    (0.0, 3.280, 4.069),
    (-0.539, -0.531, -0.538),
    (0.0, 0.270, 0.270),
    (-1.081, -1.068, -1.055),
    (0.0, 0.102, 0.102),
    (-9.086, -9.137, -9.116),
    (0.0, 1.903, 2.237),
)
BASIS_CT_PER_DAY = dict(zip(SYSTEMS, (416.93, 597.0, 595.7, 1220.2), strict=True))

LARGE_TANK_IID_BITS = {False: (0.647, 0.636), True: (0.633, 0.614)}
"""By whether cost is ignored: the usual tank and the large one, at μ = 10."""
BATTERY_PRICES_PER_KWH = (400, 750)
