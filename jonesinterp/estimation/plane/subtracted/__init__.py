"""Fit series that hold more than a Gaussian process of each station.

A `Series` goes in, and its `SeriesFit` comes out. `fit` subtracts what the stations share
(`common_term`) and then standing waves (`ripples`). It has the package `process` fit the rest, and
puts both terms back.

Other packages may import `fit`.
"""
