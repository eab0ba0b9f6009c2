"""Longitude and latitude on the WGS 84 ellipsoid, and what an EPSG code says of a pair of coordinates."""

import numpy as np

from beamhaul.model.arrays import FloatArray

WGS_84 = 4326
# Its metres are too long by 1 / cos(latitude), so they are turned back into degrees.
WEB_MERCATOR = (3857, 3785, 900913, 102100, 102113)

_EQUATOR_RADIUS_M, _ECCENTRICITY_SQUARED = 6_378_137.0, 6.69437999014e-3


def may_be_degrees(points: FloatArray) -> bool:
    """Whether [place, 2] lies within the ranges of longitude and latitude, in either order."""
    reach = np.abs(points).max(axis=0)
    return bool(reach.min() <= 90 and reach.max() <= 360)


def from_web_mercator(points: FloatArray) -> FloatArray:
    east, north = points.T / _EQUATOR_RADIUS_M
    return np.column_stack([np.degrees(east), np.degrees(2 * np.arctan(np.tanh(north / 2)))])


def in_space(degrees: FloatArray) -> FloatArray:
    """[place, 3], in metres from the earth's centre, from longitude and latitude."""
    longitude, latitude = np.radians(degrees).T
    normal = _EQUATOR_RADIUS_M / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2)
    ring, height = normal * np.cos(latitude), normal * (1 - _ECCENTRICITY_SQUARED) * np.sin(latitude)
    return np.column_stack([ring * np.cos(longitude), ring * np.sin(longitude), height])


def east_and_north(degrees: FloatArray) -> FloatArray:
    """[3, 2], the directions of the plane that touches the earth at one place."""
    longitude, latitude = np.radians(degrees)
    east = np.array([-np.sin(longitude), np.cos(longitude), 0])
    north = np.array([*-np.sin(latitude) * np.array([np.cos(longitude), np.sin(longitude)]), np.cos(latitude)])
    return np.column_stack([east, north])


def as_points(coordinates: FloatArray, in_degrees: bool) -> FloatArray:
    """Points between which the straight distance is in metres."""
    return in_space(coordinates) if in_degrees else coordinates
