"""Model files: a Gaussian mixture as JSON."""

from pathlib import Path

from kernel_ergodic_ros.ergodic.mixture import Mixture
from kernel_ergodic_ros.errors import InputError
from kernel_ergodic_ros.formats.documents import check_format, read_object, to_json
from kernel_ergodic_ros.formats.storage import PathLike, open_text, replace_file

FORMAT = 1
_ARRAYS = ("weights", "means", "covariances")


def save_model(model: Mixture, path: PathLike) -> None:
    """Write the model as JSON. On failure an existing file is left as it was."""
    lines = [
        f'"format": {FORMAT}',
        f'"space": {to_json(model.space)}',
        f'"z_offset": {to_json(model.z_offset)}',
        f'"weights": {to_json(model.weights)}',
    ]
    for key in ("means", "covariances"):
        rows = ",\n    ".join(to_json(row) for row in getattr(model, key))
        lines.append(f'"{key}": [\n    {rows}\n  ]')
    replace_file(path, "{\n  " + ",\n  ".join(lines) + "\n}\n")


def load_model(path: PathLike) -> Mixture:
    """Read and check a model file."""
    path = Path(path)
    document = {key.strip().lower(): value for key, value in read_object(path, "model").items()}
    if "format" in document:
        check_format(path, document["format"], FORMAT)
    missing = [key for key in ("format", "space", *_ARRAYS) if key not in document]
    if missing:
        raise InputError(f"{path} is not a model: it has no {', '.join(missing)}")
    try:
        weights, means, covariances = (document[key] for key in _ARRAYS)
        space = str(document["space"]).strip().upper()
        return Mixture(space, weights, means, covariances, document.get("z_offset") or 0.0)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def is_model_file(path: PathLike) -> bool:
    """Tells a model from a demonstration, by its name or else by how it begins."""
    path = Path(path)
    if path.suffix.lower() == ".json":
        return True
    try:
        if not path.is_file():
            return False
        with open_text(path) as file:
            return file.read(256).lstrip().startswith("{")
    except InputError:
        return False
