"""Build a stand-in Intera workspace in the given folder. Runs on the Python that has ROS 1."""

import importlib
import shutil
import sys
from pathlib import Path

import genmsg
import genmsg.msg_loader
import genpy.generator

HERE = Path(__file__).parent
# ROS 2 has packages of the same names, so the stand-in needs these early on its path.
COMMON = ("std_msgs", "geometry_msgs", "sensor_msgs", "actionlib_msgs", "rosgraph_msgs")


def definitions():
    for entry in (HERE / "intera_messages.txt").read_text().split("\n\n")[1:]:
        name, fields = entry.split(":", 1)
        yield name, "\n".join(field.strip() for field in fields.split(";"))


def main(workspace):
    packages = workspace / "devel" / "lib"
    packages.mkdir(parents=True)
    context = genmsg.MsgContext.create_default()

    def load(name, text):
        spec = genmsg.msg_loader.load_msg_from_string(context, text, name)
        context.register(name, spec)
        return spec

    for package in COMMON:
        module = importlib.import_module(f"{package}.msg")
        (packages / package).symlink_to(Path(module.__file__).parents[1])
        for kind in vars(module).values():
            if hasattr(kind, "_full_text"):
                load(kind._type, kind._full_text.split("=" * 80)[0])
    for spec in [load(name, text) for name, text in definitions()]:
        folder = packages / spec.package / "msg"
        folder.mkdir(parents=True, exist_ok=True)
        (folder.parent / "__init__.py").touch()
        source = "\n".join(genpy.generator.msg_generator(context, spec, {}))
        (folder / f"_{spec.short_name}.py").write_text(source)
        with (folder / "__init__.py").open("a") as index:
            index.write(f"from ._{spec.short_name} import {spec.short_name}\n")
    shutil.copy(HERE / "small_sdk.py", packages / "intera_interface.py")
    (workspace / "devel" / "setup.bash").write_text(f"export PYTHONPATH='{packages}'\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
