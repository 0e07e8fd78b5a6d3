"""Ground states of two to five carriers, in correlated Gaussians."""
