"""Minimises mean CIEDE2000 with SciPy, sharing no code with camtool.

Reads a list of {camera, srgb, ccm} as JSON. For each, prints the least mean that it finds over
matrices whose rows sum to 1 and an exposure, and the mean that the given matrix has.
"""

import json
import sys

import numpy as np
from scipy.optimize import minimize

PRIMARIES = np.array([[0.64, 0.33], [0.30, 0.60], [0.15, 0.06]])
WHITE = np.array([0.3127, 0.3290, 0.3583]) / 0.3290
COLUMNS = np.column_stack([PRIMARIES, 1 - PRIMARIES.sum(axis=1)]).T
TO_XYZ = COLUMNS * np.linalg.solve(COLUMNS, WHITE)


def lab(linear):
    t = linear @ TO_XYZ.T / WHITE
    f = np.where(t > (6 / 29) ** 3, np.cbrt(t), t / (3 * (6 / 29) ** 2) + 4 / 29)
    return 116 * f[:, 1] - 16, 500 * (f[:, 0] - f[:, 1]), 200 * (f[:, 1] - f[:, 2])


def ciede2000(first, second):
    (l1, a1, b1), (l2, a2, b2) = first, second
    c7 = ((np.hypot(a1, b1) + np.hypot(a2, b2)) / 2) ** 7
    g = 0.5 * (1 - np.sqrt(c7 / (c7 + 25.0**7)))
    c1, c2 = np.hypot(a1 * (1 + g), b1), np.hypot(a2 * (1 + g), b2)
    h1 = np.degrees(np.arctan2(b1, a1 * (1 + g))) % 360
    h2 = np.degrees(np.arctan2(b2, a2 * (1 + g))) % 360
    dh = 2 * np.sqrt(c1 * c2) * np.sin(np.radians((h2 - h1 + 180) % 360 - 180) / 2)
    h = np.where(abs(h1 - h2) > 180, (h1 + h2 + 360) / 2 % 360, (h1 + h2) / 2)
    terms = [(-0.17, h - 30), (0.24, 2 * h), (0.32, 3 * h + 6), (-0.2, 4 * h - 63)]
    t = 1 + sum(factor * np.cos(np.radians(angle)) for factor, angle in terms)
    c, m = (c1 + c2) / 2, ((l1 + l2) / 2 - 50) ** 2
    angle = np.radians(60 * np.exp(-(((h - 275) / 25) ** 2)))
    rotation = -2 * np.sqrt(c**7 / (c**7 + 25.0**7)) * np.sin(angle)
    x = (l2 - l1) / (1 + 0.015 * m / np.sqrt(20 + m))
    y, z = (c2 - c1) / (1 + 0.045 * c), dh / (1 + 0.015 * c * t)
    return np.sqrt(x * x + y * y + z * z + rotation * y * z)


def compare(chart):
    camera, codes = np.array(chart["camera"]), np.array(chart["srgb"]) / 255
    wanted = np.where(codes <= 0.04045, codes / 12.92, ((codes + 0.055) / 1.055) ** 2.4)
    wanted_lab = lab(wanted)

    def mean_for(matrix):
        return ciede2000(wanted_lab, lab(camera @ matrix.T)).mean()

    def cost(p):
        pairs = p[:6].reshape(3, 2)
        return mean_for(np.column_stack([pairs, 1 - pairs.sum(axis=1)]) * p[6])

    seed = np.linalg.lstsq(camera, wanted, rcond=None)[0].T
    result = minimize(cost, np.append(seed[:, :2], 1), method="BFGS")
    result = minimize(cost, result.x, method="Nelder-Mead")
    return {"scipy": result.fun, "ours": mean_for(np.reshape(chart["ccm"], (3, 3)))}


print(json.dumps([compare(chart) for chart in json.loads(sys.argv[1])]))
