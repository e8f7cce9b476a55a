"""Other ways to look for the hole than the default search: the paper's, the baselines, and a user's own."""

import functools

from kernel_ergodic_ros.insertion.search import HoleSearch
from kernel_ergodic_ros.insertion.search.protocol import SearchFactory
from kernel_ergodic_ros.insertion.search.sections import Sections, usual_sections
from kernel_ergodic_ros.insertion.strategies.paper import PaperSearch


def search_named(method: str, seed: int, sections: Sections | None = None) -> SearchFactory:
    if method == "paper":
        return functools.partial(PaperSearch, seed=seed)
    return functools.partial(HoleSearch, seed=seed, sections=sections or usual_sections())
