"""How a setting is declared. The declarations stand in the `settings.py` of the package that they steer.

A setting has one declaration, with its kind, its default and a line of help:

    class HexagonalSettings(RadioSettings):
        cell_distance: Quantity = setting(DISTANCE, "Between macros.", "800 m")

The keyword, the flag, the key of a study file and the row of the manual all come from that.
"""
