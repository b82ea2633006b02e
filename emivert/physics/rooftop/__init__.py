"""Vector scattering, with the flux density D expanded in rooftop functions: `vector3d` and `te2d`."""
