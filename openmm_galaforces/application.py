"""Stands in for PYGAMD's `application` module."""

from .particles import AllInfo
from .running.application import Application

__all__ = ["dynamics"]


def dynamics(info: AllInfo, dt: float | None = None, sort: bool = True) -> Application:
    """An `Application`. `sort` changes nothing."""
    return Application(info, dt)
