"""The search policies that the tracker can run."""

from kernel_ergodic_ros.ergodic.mixture import Mixture
from kernel_ergodic_ros.errors import InputError
from kernel_ergodic_ros.insertion.search import Search
from kernel_ergodic_ros.insertion.searches.ergodic import ErgodicSearch
from kernel_ergodic_ros.insertion.searches.paper import PaperSearch
from kernel_ergodic_ros.insertion.settings import TrackerSettings


def make_search(method: str, model: Mixture, settings: TrackerSettings, seed: int) -> Search:
    """A fresh search, for one insertion, over a model that is already lowered."""
    if method == "ergodic":
        return ErgodicSearch(model, settings, seed)
    if method == "paper":
        return PaperSearch(model, settings, seed)
    raise InputError(f"the method is {method!r}; choose one of ergodic, paper")
