"""Image segmentation: a minimum cut recovers a ring from a noisy picture."""

import numpy as np

import ipmflow

ROWS, COLUMNS = 18, 44
SMOOTHNESS = 0.3

row, column = np.mgrid[-1 : 1 : ROWS * 1j, -1 : 1 : COLUMNS * 1j]
ring = np.abs(np.hypot(row, column) - 0.6) < 0.25
picture = ring + np.random.default_rng(1).normal(0, 0.5, ring.shape)

# Bright pixels are tied to the source and dark ones to the sink. Parting two neighbours has a price.
pixel = np.arange(picture.size).reshape(picture.shape)
source, sink = picture.size, picture.size + 1
one = np.concatenate([pixel[:, :-1].ravel(), pixel[:-1].ravel()])
other = np.concatenate([pixel[:, 1:].ravel(), pixel[1:].ravel()])
evidence = picture.ravel() - 0.5
result = ipmflow.max_flow(
    np.concatenate([one, pixel.ravel()]),
    np.concatenate([other, np.where(evidence > 0, source, sink)]),
    capacity=np.concatenate([np.full(len(one), SMOOTHNESS), np.abs(evidence)]),
    source=source,
    sink=sink,
    directed=False,
)

thresholded, cut = picture > 0.5, result.source_side[: picture.size].reshape(picture.shape)
for lines in zip(thresholded, cut):
    print("   ".join("".join(np.where(line, "#", ".")) for line in lines))
print(f"Right pixels: {(thresholded == ring).mean():.0%} by threshold, {(cut == ring).mean():.0%} by minimum cut.")
