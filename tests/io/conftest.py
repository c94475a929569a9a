import h5py
import numpy as np
import pytest
import scipy.io
import torch


def as_matlab(value):
    """Lists become cell arrays, and arrays lose their trailing axes of size 1."""
    if isinstance(value, dict):
        return {name: as_matlab(item) for name, item in value.items()}
    if isinstance(value, list):
        cells = np.empty((1, len(value)), dtype=object)
        for index, item in enumerate(value):
            cells[0, index] = as_matlab(item)
        return cells
    if isinstance(value, str):
        return value
    array = np.atleast_2d(value)
    while array.ndim > 2 and array.shape[-1] == 1:
        array = array[..., 0]
    return array


def write_hdf5(group, name, value):
    if isinstance(value, dict):
        node, kind = group.create_group(name), "struct"
        for key, item in value.items():
            write_hdf5(node, key, item)
    elif isinstance(value, str):
        node, kind = group.create_dataset(name, data=np.uint16([[ord(c)] for c in value])), "char"
    elif value.dtype == object:
        store = group.file.require_group("#refs#")
        references = [write_hdf5(store, str(len(store)), item).ref for item in value.T.flat]
        node, kind = group.create_dataset(name, value.shape[::-1], h5py.ref_dtype), "cell"
        node[...] = np.reshape(references, node.shape)
    elif value.size == 0:
        node, kind = group.create_dataset(name, data=np.uint64(value.shape)), "double"
        node.attrs["MATLAB_empty"] = np.uint8(1)
    else:
        data = np.uint8(value) if value.dtype == bool else value
        if np.iscomplexobj(data):
            data = np.rec.fromarrays([data.real, data.imag], names="real,imag")
        node, kind = group.create_dataset(name, data=data.T), "double"
    node.attrs["MATLAB_class"] = np.bytes_(kind)
    return node


def write_mat73(path, variables):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in as_matlab(variables).items():
            write_hdf5(file, name, value)
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def as_torch(value):
    if isinstance(value, dict):
        return {name: as_torch(item) for name, item in value.items()}
    if isinstance(value, list):
        return [as_torch(item) for item in value]
    if isinstance(value, np.ndarray):
        return torch.from_numpy(value.astype(value.dtype.newbyteorder("=")))
    return value


@pytest.fixture
def write(tmp_path):
    """(format, variables) -> the path of a file, as that format's own program would write it."""

    def write_file(form, variables, name=None):
        path = tmp_path / (name or f"channels.{form[:3]}")
        if form == "mat73":
            write_mat73(path, variables)
            return path
        with path.open("wb") as stream:
            if form == "npz":
                np.savez(stream, **variables)
            elif form == "npy":
                np.save(stream, variables["ris"])
            elif form == "pt":
                torch.save(as_torch(variables), stream)
            else:
                scipy.io.savemat(stream, as_matlab(variables), do_compression=form == "mat7")
        return path

    return write_file


@pytest.fixture
def arrays():
    """(sizes) -> the variables of a clean file. No array has a symmetry to hide a mix-up."""

    def make(draws=5, users=3, elements=8, antennas=1, eve=False):
        random = np.random.default_rng(0)
        shapes = {
            "ris": (draws, users, elements, antennas),
            "direct": (draws, users, users, antennas, antennas),
        }
        if eve:
            shapes["eve_ris"] = (draws, users, elements)
            shapes["eve_direct"] = (draws, users, users, antennas)
        channels = {
            name: random.normal(size=shape) + 1j * random.normal(size=shape)
            for name, shape in shapes.items()
        }
        return channels | {"power": 0.25, "noise": 1e-9}

    return make


@pytest.fixture(scope="session")
def assert_holds():
    """Checks that loaded channels have exactly these arrays, and no others."""

    def check(channels, expected):
        assert channels.dtype == torch.complex128
        for name in ("ris", "direct", "eve_ris", "eve_direct"):
            loaded = getattr(channels, name)
            if name in expected:
                assert np.array_equal(loaded.numpy(), expected[name]), name
            else:
                assert loaded is None or not loaded.any(), name
        for name, default in {"power": None, "noise": None, "weights": 1 / channels.users}.items():
            wanted = np.broadcast_to(expected.get(name, default), channels.ris.shape[:2])
            np.testing.assert_allclose(getattr(channels, name), wanted, rtol=1e-13, err_msg=name)
        assert channels.structural_scattering == expected.get("structural_scattering", True)

    return check
