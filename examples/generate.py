"""Write the committed modules and the header in generated/."""

from pathlib import Path
from runpy import run_path

HERE = Path(__file__).resolve().parent
MODELS = [run_path(HERE / f"{name}.py")["model"] for name in ("quartic", "two_field", "singlet")]
FOLDER = HERE.parent / "generated"

if __name__ == "__main__":
    for model in MODELS:
        print(model.generate(FOLDER / f"{model.name}.py", shared_runtime=True))
    print(MODELS[-1].generate(FOLDER / "singlet.h"))
