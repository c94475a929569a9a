import numpy as np

from benchmarks import simd


def test_every_version_scatters_as_a_qr_factorisation_does():
    frames, incident = (np.moveaxis(each, 3, 1).astype(complex) for each in simd.inputs(3))
    q, r = np.linalg.qr(frames.mT)
    columns = q * np.sign(np.diagonal(r, axis1=-2, axis2=-1))[..., None, :]
    expected = np.moveaxis(incident @ columns[..., :3, :].mT, 1, 3)
    for step in simd.steps(3):
        np.testing.assert_allclose(step(2), expected, atol=1e-4)
