"""`python -m manual` writes the generated files, and `python -m manual pictures` redraws."""

import sys
from tempfile import TemporaryDirectory

from manual import DOCS, PAGES, examples, notebook, reference

match sys.argv[1:]:
    case []:
        (DOCS / "reference.md").write_text(reference.text(), "utf-8")
        (DOCS / "tutorial.ipynb").write_text(notebook.text(), "utf-8")
    case ["pictures", *names]:
        for page in PAGES:
            if page.stem in (names or [page.stem]):
                print(page.name, flush=True)
                with TemporaryDirectory() as folder:
                    examples.run(page, folder, pictures=DOCS / "pictures")
    case _:
        sys.exit(__doc__)
