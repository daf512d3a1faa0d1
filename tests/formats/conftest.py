import pytest

from netgen.formats.read import read


@pytest.fixture
def load(tmp_path):
    """Save text or bytes under a name, and read the file."""

    def load(content, name="part.s2p", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read(path, **options)

    return load
