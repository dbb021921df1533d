"""The Dirichlet-process mixture of latent classes of Manrique-Vallier (2016)."""

from mse.methods.latent_classes.mixture import LatentClasses

__all__ = ["LatentClasses"]
