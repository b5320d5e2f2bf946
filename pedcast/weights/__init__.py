"""The networks that come with pedcast. README.md in this folder is their model card."""

from pathlib import Path

WEIGHTS = Path(__file__).parent
SHIPPED = {
    "default": WEIGHTS / "default.safetensors",
    "first_release": WEIGHTS / "first_release.pt",
    "ivid": WEIGHTS / "ivid.safetensors",
}
