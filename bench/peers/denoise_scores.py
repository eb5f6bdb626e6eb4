"""Scores one frame's denoising with the reference data's own bench. Prints a line of JSON for each case.

    denoise_scores.py REFERENCE FOLDER CAMTOOL_COMMAND SHEET TUNING [PICTURES_FOLDER]

TUNING is a stock one, such as `pisp/imx219`, or `built-in`. The built-in tuning is given DNGs with
the IMX219's noise. Each result is compared with a noiseless frame that was developed in the same way.
"""
import json
import os
import struct
import subprocess
import sys

import cv2
import numpy as np

sys.dont_write_bytecode = True
reference, folder, command, sheet, tuning = sys.argv[1:6]
sys.path.insert(0, os.path.join(reference, "noise"))
import score_noise  # noqa: E402

SHEETS = {
    "fitted": score_noise.PICTURES,
    "busy": ["kodak/kodim06.png", "kodak/kodim08.png", "kodak/kodim13.png", "kodak/kodim21.png",
             "mcmaster/1.tif", "mcmaster/14.tif"],
    "calm": ["kodak/kodim10.png", "kodak/kodim16.png", "mcmaster/8.tif", "mcmaster/17.tif",
             "kodak/kodim10.png", "kodak/kodim16.png"],
}
GAINS = (4, 16)
TIFF_TYPES = {"B": 1, "H": 3, "I": 4, "d": 12}


def report(case, pictures, truths):
    scores = {key: score_noise.score(picture, truths[key]) for key, picture in pictures.items()}
    print(json.dumps({"case": case, "scores": scores}), flush=True)
    for key, picture in pictures.items() if sys.argv[6:] else []:
        name = f"{sheet} {tuning.replace('/', '-')} {case} {key}.png"
        cv2.imwrite(os.path.join(sys.argv[6], name), picture[..., ::-1])


def score_stock(bench):
    ways = {"now": (), "compat": ("--compat",)}
    truths = {key: bench.reference(bench.scene, *options) for key, options in ways.items()}
    for gain in GAINS:
        frames = [bench.expose(bench.scene, gain, score_noise.FRAMES - 1)]
        report(f"gain {gain}", {key: bench.develop(frames, gain, "--preset", "best", *options)
                                for key, options in ways.items()}, truths)


def dng_bytes(mosaic, iso=None, noise=None):
    """The least that a DNG needs. `noise` is a NoiseProfile's pair."""
    height, width = mosaic.shape
    pixels = mosaic.astype("<u2").tobytes()
    fields = [(254, "I", [0]), (256, "I", [width]), (257, "I", [height]), (258, "H", [16]),
              (259, "H", [1]), (262, "H", [32803]), (273, "I", [8]), (277, "H", [1]),
              (278, "I", [height]), (279, "I", [len(pixels)]), (33421, "H", [2, 2]),
              (33422, "B", [0, 1, 1, 2]), (34855, "H", iso and [iso]), (50706, "B", [1, 4, 0, 0]),
              (50714, "H", [score_noise.BLACK]), (50717, "H", [65535]), (51041, "d", noise)]
    body, entries = pixels, []
    for tag, kind, values in (field for field in fields if field[2]):
        value = struct.pack(f"<{len(values)}{kind}", *values)
        if len(value) > 4:
            value, body = struct.pack("<I", 8 + len(body)), body + value
        entries.append(struct.pack("<HHI4s", tag, TIFF_TYPES[kind], len(values), value))
    return (struct.pack("<2sHI", b"II", 42, 8 + len(body)) + body +
            struct.pack("<H", len(entries)) + b"".join(entries) + bytes(4))


def score_built_in(bench):
    def develop(mosaic, *options, **tags):
        source, result = os.path.join(folder, "in.dng"), os.path.join(folder, "out.rgb")
        with open(source, "wb") as file:
            file.write(dng_bytes(mosaic, **tags))
        run = subprocess.run([
            *bench.command, "develop", source, "--gain", "1", "--sharpness", "0",
            "--awbgains", "%g,%g" % score_noise.GAINS, "--ccm=" + ",".join(map(str, bench.ccm.ravel())),
            "-e", "rgb", "-o", result, *options], capture_output=True, text=True)
        if run.returncode:
            raise SystemExit(run.stderr)
        return np.fromfile(result, "u1").reshape(*mosaic.shape, 3).astype("f4")

    clean = bench.expose(bench.scene)
    truth, compat_truth = [develop(clean, "--denoise", "off", "--skip", "dpc", *options)
                           for options in ((), ("--compat",))]
    truths = {"true": truth, "tagged": truth, "untagged": truth, "compat": compat_truth}
    report("no noise", {"untagged": develop(clean, "--skip", "dpc"),
                        "compat": develop(clean, "--skip", "dpc", "--compat")}, truths)
    for gain in GAINS:
        mosaic, iso = bench.expose(bench.scene, gain, score_noise.FRAMES - 1), 100 * gain
        electron = bench.slope ** 2 * gain / (65535 - score_noise.BLACK)
        noise = [electron, (score_noise.READ_ELECTRONS * electron) ** 2]
        report(f"gain {gain}", {"true": develop(mosaic, iso=iso, noise=noise),
                                "tagged": develop(mosaic, iso=iso), "untagged": develop(mosaic),
                                "compat": develop(mosaic, "--compat")}, truths)


score_noise.PICTURES = SHEETS[sheet]
stock = "pisp/imx219" if tuning == "built-in" else tuning
(score_built_in if tuning == "built-in" else score_stock)(score_noise.Bench(
    os.path.join(reference, "images/demosaic"), os.path.join(reference, f"tunings/{stock}.json"),
    folder, command))
