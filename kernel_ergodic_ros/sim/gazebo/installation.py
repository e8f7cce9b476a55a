"""Finds Gazebo Classic, and builds the lock-step plugin against it."""

import hashlib
import shutil
from dataclasses import dataclass
from pathlib import Path

from kernel_ergodic_ros.console import say
from kernel_ergodic_ros.errors import SetupError
from kernel_ergodic_ros.sim.gazebo.folder import cache_folder, cache_lock, debian_folder
from kernel_ergodic_ros.sim.gazebo.process import EnclosedProcess

PLUGIN_SOURCE = Path(__file__).with_name("lock_step.cc")
COMPILE = (
    "flags=$(pkg-config --cflags gazebo) && libraries=$(pkg-config --libs gazebo) && "
    "g++ -std=c++17 -O1 -w -shared -fPIC -s $flags lock_step.cc $libraries -o plugin.so && cat plugin.so >&3"
)


@dataclass(frozen=True)
class Installation:
    root: Path  # "/" for a Gazebo that is installed on this system
    server: Path  # gzserver, as seen from outside `root`

    def plugin(self) -> bytes:
        """The plugin's library, compiled once for each version of its source and of Gazebo."""
        source = PLUGIN_SOURCE.read_bytes()
        key = source + f"{COMPILE} {self.server} {self.server.stat().st_mtime_ns}".encode()
        library = cache_folder() / f"lock_step-{hashlib.sha256(key).hexdigest()[:16]}.so"
        if not library.exists():
            with cache_lock():
                if not library.exists():
                    partial = library.with_suffix(".partial")
                    partial.write_bytes(self._compile(source))
                    partial.replace(library)
        return library.read_bytes()

    def _compile(self, source: bytes) -> bytes:
        say("compiling the Gazebo plugin, once")
        compiler = EnclosedProcess(self.root, ["sh", "-c", COMPILE], {PLUGIN_SOURCE.name: source})
        try:
            with compiler.channel.makefile("rb") as output:
                library = output.read()
        finally:
            ending = compiler.stop()
        if not library:
            raise SetupError(
                f"the Gazebo plugin did not compile: {ending}; it needs g++, pkg-config and libgazebo-dev"
            )
        return library


def find_gazebo() -> Installation | None:
    """The system's own Gazebo Classic if it has one, and otherwise the Debian 11 folder's."""
    server = shutil.which("gzserver")
    if server:
        return Installation(Path("/"), Path(server))
    in_folder = debian_folder() / "usr/bin/gzserver"
    return Installation(debian_folder(), in_folder) if in_folder.exists() else None


def require_gazebo() -> Installation:
    installation = find_gazebo()
    if installation is None:
        raise SetupError("Gazebo Classic is not installed: run `kernel-ergodic setup-gazebo` once")
    return installation
