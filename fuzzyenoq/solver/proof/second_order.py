"""Narrower slopes from Taylor's theorem, where large terms of the objective nearly cancel.

With d = x − centre and H the Hessian over the box, the gradient lies in g(centre) + H·d, and
f(x) − f(centre) lies in (g(centre) + H·d/2)·d.
"""

import numpy as np

from fuzzyenoq.arrays import Array
from fuzzyenoq.solver.proof.relaxation import (
    CONTINUOUS,
    DECORATION,
    HIGH,
    LOW,
    Boxes,
    Enclosures,
    Relaxation,
)

ROUNDING = 1e-14


def with_second_order(
    relaxation: Relaxation, boxes: Boxes, centres: Array, found: Enclosures, places: Array
) -> Enclosures:
    """For the boxes at these places, if the objective's gradient is continuous in them."""
    gradient = found.gradients[0]
    places = places[(gradient[:, DECORATION, places] == CONTINUOUS).all(axis=0)]
    boxes, centres = boxes.take(places), centres.take(places, axis=1)
    at_centre, hessian = relaxation.curvatures(boxes, centres)
    radii = np.maximum(boxes.high - centres, centres - boxes.low)
    sizes = np.maximum(-hessian[:, :, LOW], hessian[:, :, HIGH])
    swing = np.where(radii > 0, sizes * radii, 0.0).sum(axis=1)
    swing += ROUNDING * (swing + np.abs(at_centre[:, :DECORATION]).max(axis=1))

    # Where a second derivative is not known, fmax and fmin keep the first-order interval.
    secants = gradient.copy()
    for slopes, share in ((secants, 0.5), (gradient, 1.0)):
        slopes[:, LOW, places] = np.fmax(slopes[:, LOW, places], at_centre[:, LOW] - share * swing)
        slopes[:, HIGH, places] = np.fmin(
            slopes[:, HIGH, places], at_centre[:, HIGH] + share * swing
        )
    return found._replace(secants=secants)
