"""The correlated sea: Σ of the 1s line among carriers that their repulsion keeps apart."""
