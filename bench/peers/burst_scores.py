"""Scores `develop --merge` with the reference data's own bench. Prints a line of JSON for each case.

    burst_scores.py REFERENCE FOLDER CAMTOOL_COMMAND [PICTURES_FOLDER]
"""
import json
import os
import sys

import cv2
import numpy as np

sys.dont_write_bytecode = True
reference, folder, command = sys.argv[1:4]
sys.path.insert(0, os.path.join(reference, "noise"))
import score_noise  # noqa: E402

UNSEEN = ["kodak/kodim06.png", "kodak/kodim08.png", "kodak/kodim13.png", "kodak/kodim21.png",
          "mcmaster/1.tif", "mcmaster/14.tif"]


def open_bench():
    return score_noise.Bench(os.path.join(reference, "images/demosaic"),
                             os.path.join(reference, "tunings/pisp/imx219.json"), folder, command)


def shaken(bench):
    """Shifts with a deviation of 12 pixels, and turns with one of 0.4 degrees."""
    random, size = np.random.default_rng(2024), bench.scene.shape[1::-1]
    scenes = []
    for _ in range(score_noise.FRAMES - 1):
        move = cv2.getRotationMatrix2D((size[0] / 2, size[1] / 2), random.normal(0, 0.4), 1)
        move[:, 2] += random.normal(0, 12, 2)
        scenes.append(cv2.warpAffine(bench.scene, move, size, flags=cv2.INTER_LANCZOS4,
                                     borderMode=cv2.BORDER_REFLECT).clip(0, 1))
    return scenes + [bench.scene]


def crossed(bench):
    """Hand-held, while a square of another photograph crosses each one at 15 pixels a frame."""
    side = score_noise.SIDE
    scenes = [scene.copy() for scene in bench.motion("hand-held")]
    for frame, scene in enumerate(scenes):
        for top in (120, 120 + side):
            for tile in range(3):
                left, source = tile * side + 30 + 15 * frame, (tile + 1) % 3 * side + 100
                scene[top:top + 80, left:left + 80] = bench.scene[100:180, source:source + 80]
    return scenes


def report(bench, name, scenes):
    clean = bench.reference(scenes[-1])
    for gain in (4, 16):
        frames = [bench.expose(scene, gain, seed) for seed, scene in enumerate(scenes)]
        pictures = {"one": bench.develop(frames[-1:], gain),
                    "merged": bench.develop(frames, gain, "--merge")}
        scores = {key: score_noise.score(picture, clean) for key, picture in pictures.items()}
        print(json.dumps({"name": name, "gain": gain, **scores}), flush=True)
        for key, picture in pictures.items() if sys.argv[4:] else []:
            cv2.imwrite(os.path.join(sys.argv[4], f"{name} {gain} {key}.png"), picture[..., ::-1])


bench = open_bench()
for kind in ("hand-held", "tripod", "pan"):
    report(bench, kind, bench.motion(kind))
score_noise.PICTURES = UNSEEN
bench = open_bench()
report(bench, "other photographs, shaken and turned", shaken(bench))
report(bench, "other photographs, with moving things", crossed(bench))
