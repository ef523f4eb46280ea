"""Write the committed modules in generated/."""

from pathlib import Path

from . import quartic, singlet, two_field

MODELS = (quartic.model, two_field.model, singlet.model)
FOLDER = Path(__file__).parent.parent / "generated"

if __name__ == "__main__":
    for model in MODELS:
        print(model.generate(FOLDER / f"{model.name}.py", shared_runtime=True))
