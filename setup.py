"""The build for pip. colcon builds through CMakeLists.txt, and both take their facts from package.xml."""

from pathlib import Path
from xml.etree import ElementTree

ROOT = Path(__file__).parent
MANIFEST = ElementTree.parse(ROOT / "package.xml").getroot()
PIP_NAMES = {"pil": "pillow", "sklearn": "scikit-learn", "yaml": "pyyaml"}  # where rosdep's differ
BOUNDS = {"version_gte": ">=", "version_lt": "<"}
DEVELOPMENT = [
    "h5py",
    "import-linter",
    "mypy",
    "numba",  # for the first release, which benchmarks/against_release.py runs
    "pyarrow",
    "pytest-rerunfailures",
    "pytest-xdist",
    "ruff",
    "types-PyYAML",
]


def requirements(tag: str) -> list[str]:
    """The manifest's Python packages, as pip names them."""
    found = []
    for element in MANIFEST.iter(tag):
        if (key := element.text or "").startswith("python3-"):
            name = key.removeprefix("python3-").removesuffix("-pip")
            bounds = [
                sign + element.attrib[bound] for bound, sign in BOUNDS.items() if bound in element.attrib
            ]
            found.append(PIP_NAMES.get(name, name) + ",".join(bounds))
    return found


# rosdep has no keys for these. The bound is for llvmlite's pass managers and pointers, which change.
RUNNING = [*requirements("exec_depend"), "llvmlite>=0.42,<0.51", "threadpoolctl>=3.1"]
EXTRAS = {
    "dev": [*requirements("test_depend"), *DEVELOPMENT],
    "hdf5": ["h5py>=3.10"],
    "parquet": ["pyarrow>=14.0.1"],  # older ones unpickle what a file tells them to
    "lqrax": ["jax", "lqrax"],  # GPL; only benchmarks/lqrax_peers.py imports it
}

if __name__ == "__main__":
    from setuptools import find_packages, setup

    name = MANIFEST.findtext("name")
    setup(
        name=name,
        version=MANIFEST.findtext("version"),
        description=MANIFEST.findtext("description"),
        license=MANIFEST.findtext("license"),
        long_description=(ROOT / "README.md").read_text(encoding="utf-8"),
        long_description_content_type="text/markdown",
        python_requires=">=3.10",
        install_requires=RUNNING,
        extras_require=EXTRAS,
        packages=find_packages(include=[f"{name}*"]),
        package_data={"": ["*.cc", "*.cmake", "*.hh", "*.html", "*.sh", "*.yaml", "Dockerfile"]},
        entry_points={"console_scripts": [f"kernel-ergodic = {name}.cli.main:main"]},
    )
