"""The OpenCV chain from a 16-bit mosaic to I420. For each count that it reads, it develops that
many frames and prints their median time in milliseconds. Arguments: width, height, threads."""

import statistics
import sys
import time

import cv2
import numpy as np

width, height, threads = map(int, sys.argv[1:])
cv2.setNumThreads(threads)
mosaic = np.random.default_rng(1).integers(64, 700, (height, width), dtype=np.uint16)
matrix = np.array([[2.6, -0.5, -0.3], [-0.5, 1.6, -0.5], [0.1, -0.6, 2.4]], np.float32)
gamma = (255 * (np.arange(256) / 255) ** (1 / 2.2)).astype(np.uint8)
# Each step reuses its result's memory, as ours does.
level = rgb = corrected = bytes8 = curved = yuv = None

for line in sys.stdin:
    times = []
    for _ in range(int(line)):
        start = time.perf_counter()
        level = cv2.subtract(mosaic, 64, level)
        rgb = cv2.cvtColor(level, cv2.COLOR_BayerRG2RGB, rgb)
        corrected = cv2.transform(rgb, matrix, corrected)
        bytes8 = cv2.convertScaleAbs(corrected, bytes8, 255 / 959)
        curved = cv2.LUT(bytes8, gamma, curved)
        yuv = cv2.cvtColor(curved, cv2.COLOR_RGB2YUV_I420, yuv)
        times.append(time.perf_counter() - start)
    print(1000 * statistics.median(times), flush=True)
