"""Frost and ice on a foam-insulated cryogenic wall, after Bott et al. (1983), and frost on a cold plate."""
