"""Draws a mixture for RViz."""

import numpy as np
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from kernel_ergodic_ros.ergodic.mixture import Mixture
from kernel_ergodic_ros.geometry import so3
from kernel_ergodic_ros.nodes import messages

DEVIATIONS = 2.0


def mixture_markers(header: Header, mixture: Mixture) -> MarkerArray:
    """One ellipsoid for each component's position, more solid the heavier it is."""
    markers = [Marker(header=header, action=Marker.DELETEALL)]
    for index, (weight, mean) in enumerate(zip(mixture.weights, mixture.means, strict=True)):
        variances, axes = np.linalg.eigh(mixture.covariances[index, 3:, 3:])
        axes[:, 0] *= np.sign(np.linalg.det(axes))  # a rotation, not a reflection
        pose = np.concatenate([mean[:3], so3.compose(mean[3:], so3.from_matrix(axes))])
        markers.append(
            Marker(
                header=header,
                ns="mixture",
                id=index,
                type=Marker.SPHERE,
                pose=messages.pose_message(pose),
                scale=messages.vector_message(2 * DEVIATIONS * np.sqrt(variances)),
                color=ColorRGBA(r=0.95, g=0.55, b=0.1, a=float(0.15 + 0.45 * weight)),
            )
        )
    return MarkerArray(markers=markers)
