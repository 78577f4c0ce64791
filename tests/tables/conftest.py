import itertools
import shutil

import numpy as np
import pytest
from systems import CASES

from rato.model.messages import InputError
from rato.system import load

CLEAN = CASES / "messy" / "clean"


@pytest.fixture
def folder(tmp_path):
    """Makes a copy of the clean system with some tables replaced: by text, by bytes, or by None for no file."""
    numbers = itertools.count()

    def make(**tables):
        path = shutil.copytree(CLEAN, tmp_path / f"system{next(numbers)}")
        for name, content in tables.items():
            (path / f"{name}.csv").unlink(missing_ok=True)
            if content is not None:
                (path / f"{name}.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return make


@pytest.fixture(scope="session")
def clean():
    return load(CLEAN)


@pytest.fixture(scope="session")
def clean_text():
    return {path.stem: path.read_text(encoding="utf-8") for path in CLEAN.iterdir()}


@pytest.fixture(scope="session")
def assert_same():
    """Asserts that two systems hold the same names and numbers."""

    def check(one, other):
        for part in ("components", "products", "demand", "returns", "history"):
            assert (getattr(one, part) is None) == (getattr(other, part) is None)
            if getattr(one, part) is not None:
                np.testing.assert_equal(vars(getattr(one, part)), vars(getattr(other, part)))
        for name, matrix in vars(one.bom).items():
            np.testing.assert_array_equal(matrix.toarray(), getattr(other.bom, name).toarray())

    return check


@pytest.fixture(scope="session")
def refusal():
    """The text of the error that loading gives."""

    def text(*arguments, **settings):
        with pytest.raises(InputError) as raised:
            load(*arguments, **settings)
        return str(raised.value)

    return text


@pytest.fixture(scope="session")
def told():
    """A system's notices as one text."""
    return lambda system, kind=None: "\n".join(n.text for n in system.notices if kind in (None, n.kind))


FANS = {
    "components": "component,unit_cost,lead_time\nSHELL,40,2\nRIVET,0.5,1\nMOTOR,120,3\n",
    "products": "product,penalty,demand_mean,demand_sd\nFAN,60,20,5\n",
    "bom": "product,component,quantity\nFAN,SHELL,1\nFAN,RIVET,4\nFAN,MOTOR,1\n",
    "settings": "setting,value\nperiod,week\n",
}


@pytest.fixture
def fans(tmp_path):
    """Writes a maker of fans with some tables replaced. `files` are further ones, by their paths."""
    numbers = itertools.count()

    def make(files=(), **tables):
        path = tmp_path / f"fans{next(numbers)}"
        named = {f"{name}.csv": text for name, text in (FANS | tables).items() if text is not None}
        for name, content in (named | dict(files)).items():
            (path / name).parent.mkdir(parents=True, exist_ok=True)
            (path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return make
