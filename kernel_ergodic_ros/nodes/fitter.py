"""Fits a mixture on SE(3) to recorded takes, lowers it, saves it and publishes it."""

import sys
from importlib import import_module

from nav_msgs.msg import Path
from visualization_msgs.msg import MarkerArray

from kernel_ergodic_ros.ergodic.fit import fit_mixture
from kernel_ergodic_ros.errors import InputError
from kernel_ergodic_ros.formats.demonstrations import read_demonstration
from kernel_ergodic_ros.formats.models import save_model
from kernel_ergodic_ros.formats.reading import ReadOptions
from kernel_ergodic_ros.msg import Mixture
from kernel_ergodic_ros.nodes import messages
from kernel_ergodic_ros.nodes.base import LATCHED, BaseNode, run_node
from kernel_ergodic_ros.nodes.markers import mixture_markers
from kernel_ergodic_ros.nodes.roll_call import announce
from kernel_ergodic_ros.nodes.settings import FitterSettings, StorageSettings
from kernel_ergodic_ros.nodes.storage import DataFolder, poses_beside
from kernel_ergodic_ros.srv import Fit


class Fitter(BaseNode):
    def __init__(self) -> None:
        super().__init__("fitter")
        self.declare(FitterSettings, changeable=True)
        self.declare(ReadOptions, changeable=True)
        self._folder = DataFolder(self.declare(StorageSettings).data_dir)
        self._model = self.create_publisher(Mixture, "model", LATCHED)
        self._markers = self.create_publisher(MarkerArray, "model_markers", LATCHED)
        self._demonstration = self.create_publisher(Path, "demonstration", LATCHED)
        import_module("sklearn.cluster")  # now, rather than during the first request
        announce(self)
        self.serve(Fit, "fit", self._fit)

    def _fit(self, request: Fit.Request, response: Fit.Response) -> None:
        settings = self.current(FitterSettings)
        components = FitterSettings(components=request.components or settings.components).components
        takes = [self._folder.take(name) for name in request.names] or [self._folder.newest_take()]
        demonstration = read_demonstration(takes, self.current(ReadOptions))
        if demonstration.frame not in ("", self.base_frame):
            raise InputError(
                f"the take is in frame {demonstration.frame!r}, not in base_frame {self.base_frame!r}"
            )
        model = fit_mixture(demonstration.poses, components or None, settings.fit_seed).shifted(
            settings.z_offset
        )
        path = self._folder.new_model(takes[0])
        demonstration.save(poses_beside(path))
        save_model(model, path)

        header = self.header()  # the same stamp ties a demonstration to its model
        response.model, response.path = messages.mixture_message(header, model), str(path)
        summary = f"{len(model.weights)} component(s) from {len(demonstration.poses)} poses"
        response.message = "; ".join([summary, *demonstration.notes])
        self._demonstration.publish(messages.path_message(header, demonstration.times, demonstration.poses))
        self._model.publish(response.model)
        self._markers.publish(mixture_markers(header, model))


def main() -> int:
    return run_node(Fitter)


if __name__ == "__main__":
    sys.exit(main())
