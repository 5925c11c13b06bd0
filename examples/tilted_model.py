"""Write two small tilted models, for `mpmlopt scan`: tilted2d.npz and tilted3d.npz."""

import numpy as np

x, y, z = np.meshgrid(*(np.linspace(0, 1, cells) for cells in (60, 50, 40)), indexing="ij")
vp = 2200 + 1800 * z
fields = {
    "vp": vp,
    "vs": vp / (2.1 - 0.3 * z),
    "rho": 2000 + 500 * z,
    "epsilon": 0.2 + 0.1 * np.sin(3 * x + 2 * y + 4 * z),
    "delta": 0.05 + 0.05 * z,
    "tilt": 40 * np.sin(3 * x) * z + 15 * y,
}
np.savez("tilted2d.npz", spacing=20, **{name: values[:, 0] for name, values in fields.items()})
np.savez("tilted3d.npz", spacing=20, gamma=0.1, azimuth=60 * y, **fields)
