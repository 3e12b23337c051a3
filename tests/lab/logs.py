"""Result files as another program reads them."""

import csv

import numpy as np


def read_log(path):
    """The columns of a CSV file, by their titles without units."""
    with open(path, newline="") as file:
        titles, *rows = csv.reader(file)
    return dict(zip((title.split()[0] for title in titles), np.array(rows, float).T, strict=True))
