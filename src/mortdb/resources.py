"""Where the migrations and seeds are: inside an installed package, or at a checkout's root."""

from pathlib import Path


def shipped(folder: str) -> Path:
    package = Path(__file__).parent
    inside = package / folder
    return inside if inside.is_dir() else package.parents[1] / folder


def shipped_studies() -> dict[str, Path]:
    return {path.stem: path for path in sorted(shipped("seeds").glob("*.toml"))}
