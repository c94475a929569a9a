"""Surfaces as torch modules. The only part of risnet that imports geotorch."""
